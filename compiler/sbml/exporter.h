// The state of writing a model as SBML. Private to this folder.
//
// The XML is written here, not by libSBML, which would round numbers to 15 digits.
#pragma once

#include "compiler/sbml/sbml.h"

// In the order that SBML lists them.
typedef enum {
    XML_FUNCTIONS,
    XML_COMPARTMENTS,
    XML_SPECIES,
    XML_PARAMETERS,
    XML_STARTS,
    XML_RULES,
    XML_CONSTRAINTS,
    XML_REACTIONS,
    XML_EVENTS,
    XML_LIST_COUNT
} XmlList;

typedef struct {
    Arena *arena;
    const Job *job;
    FlatModel model; // a copy, to which events add parameters
    Graph *graph;
    double from;
    Text lists[XML_LIST_COUNT];
    Map taken;        // ids, to the last number that has been put after each
    Map node_numbers; // to positions in `ids`
    Words ids;
    const char **input_ids;
    const char *obstacle; // the first thing that SBML cannot say
    size_t depth;
} Exporter;

// mathml.c
const char *fresh_id(Exporter *exporter, const char *name);
void name_node(Exporter *exporter, Node node, const char *id); // formulas will refer to it so
const char *id_of(const Exporter *exporter, Node node);        // NULL if it has none
const char *xml_text(Arena *arena, const char *text);
const char *xml_number(Arena *arena, double value);
void obstruct(Exporter *exporter, const char *obstacle);
void write_input(Exporter *exporter, size_t input);

// A whole element that holds a formula. `owner` is the id that it defines, or NULL.
typedef struct {
    const char *tag, *attributes, *owner;
    int indent;
    bool is_truth;
} MathElement;
void write_math(Exporter *exporter, Text *text, MathElement element, Node node);

// export.c, export_events.c
// Whether it holds a variable that the event assigns, or given NULL, a parameter that any does.
bool is_reached(const Exporter *exporter, Node node, const FlatEvent *by);
Node add_variable(Exporter *exporter, const char *name, double value);
void export_events(Exporter *exporter);
