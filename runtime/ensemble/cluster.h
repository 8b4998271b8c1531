// What a sweep needs of MPI. An executable that is built with --mpi is linked with mpi.c.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// It comes before each parcel's rows.
typedef struct {
    uint64_t runs, failures, bytes, ends_block;
} Envelope;

typedef struct {
    bool (*start)(size_t *rank, size_t *ranks);
    void (*send)(const void *bytes, size_t size); // to rank 0
    void (*receive)(size_t rank, void *bytes, size_t size);
    void (*finish)(void);
    void (*abort)(int status);
} Cluster;

// Its address is NULL in any other program.
extern const Cluster bio_cluster __attribute__((weak));
