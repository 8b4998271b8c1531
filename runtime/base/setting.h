// A value given to a parameter or a species from outside the model.
#pragma once

#include <stddef.h>

typedef struct {
    const char *name;
    double value;
} Setting;

// Later ones override earlier ones.
typedef struct {
    const Setting *items;
    size_t count;
} Settings;
