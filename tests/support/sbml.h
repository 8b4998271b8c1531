// Pieces of SBML and MathML, for writing small files in tests.
#pragma once

#include "tests/support/programs.h"

#define MATH(x) "<math xmlns='http://www.w3.org/1998/Math/MathML'>" x "</math>"
#define OP(name, ...) "<apply><" #name "/>" __VA_ARGS__ "</apply>"
#define ID(name) "<ci>" #name "</ci>"
#define NUM(x) "<cn>" #x "</cn>"
#define SYMBOL(name)                                                                               \
    "<csymbol definitionURL='http://www.sbml.org/sbml/symbols/" #name "'>s</csymbol>"
#define CALL(head, arguments) "<apply>" head arguments "</apply>"
#define LIST_OF(kind, items) "<listOf" #kind ">\n" items "</listOf" #kind ">\n"

#define COMPARTMENT(id, size, fixed)                                                               \
    "<compartment id='" #id "' size='" #size "' constant='" #fixed "'/>\n"
#define PARAMETER(id, value, fixed)                                                                \
    "<parameter id='" #id "' value='" #value "' constant='" #fixed "'/>\n"
#define SPECIES(id, more)                                                                          \
    "<species id='" #id "' compartment='c' hasOnlySubstanceUnits='false' constant='false' " more   \
    "/>\n"
#define FREE "boundaryCondition='false' "
#define SHARE(id, count)                                                                           \
    "<speciesReference species='" #id "' stoichiometry='" #count "' constant='true'/>"
#define REACTION(id, sides, law)                                                                   \
    "<reaction id='" #id "' reversible='false'>" sides "<kineticLaw>" law                          \
    "</kineticLaw></reaction>\n"
#define RULE(kind, id, x) "<" #kind "Rule variable='" #id "'>" MATH(x) "</" #kind "Rule>\n"
#define START(id, x) "<initialAssignment symbol='" #id "'>" MATH(x) "</initialAssignment>\n"
#define ASSIGN(id, x) "<eventAssignment variable='" #id "'>" MATH(x) "</eventAssignment>"
#define EVENT(early, initial, persistent, trigger, more, assignments)                              \
    "<event useValuesFromTriggerTime='" #early "'><trigger initialValue='" #initial                \
    "' persistent='" #persistent "'>" MATH(trigger) "</trigger>" more                              \
    LIST_OF(EventAssignments, assignments) "</event>\n"

#define COMP                                                                                       \
    "xmlns:comp='http://www.sbml.org/sbml/level3/version1/comp/version1' comp:required='true'"
#define DOCUMENT(packages, content)                                                                \
    "<?xml version='1.0' encoding='UTF-8'?>\n<sbml "                                               \
    "xmlns='http://www.sbml.org/sbml/level3/version2/core' level='3' version='2' " packages        \
    ">\n" content "</sbml>\n"
#define MODEL(content) DOCUMENT("", "<model id='m'>\n" content "</model>\n")

// 2 A -> B at the rate c*k*[A]^2, with [A] = 3/(1 + 3t).
#define DIMERS                                                                                     \
    MODEL(LIST_OF(Compartments, COMPARTMENT(c, 2, true)) LIST_OF(                                  \
        Species, SPECIES(A, FREE "initialConcentration='3'") SPECIES(B, FREE "initialAmount='1'")) \
              LIST_OF(Parameters, PARAMETER(k, 9, true)) LIST_OF(                                  \
                  Reactions,                                                                       \
                  REACTION(R, LIST_OF(Reactants, SHARE(A, 2)) LIST_OF(Products, SHARE(B, 1)),      \
                           MATH(OP(times, ID(c) ID(k) OP(power, ID(A) NUM(2))))                    \
                               LIST_OF(LocalParameters, "<localParameter id='k' value='0.5'/>"))))
