// Reading SBML. Expected values are closed forms.
#include "tests/support/sbml.h"

static Outcome run_file(const char *xml, const char *options) {
    write_file("m.xml", xml);
    return bioc(format("run m.xml %s", options));
}

// The imported text must give the very same table.
static Outcome run_sbml(const char *xml, const char *options) {
    const Outcome direct = run_file(xml, options);
    assert_succeeds(direct);
    assert_succeeds(bioc("import m.xml -o m.bio"));
    assert_string_equal(bioc(format("run m.bio %s", options)).out, direct.out);
    return direct;
}

TEST(amounts_concentrations_and_local_parameters) {
    const Outcome o = run_sbml(DIMERS, "--to 1 --columns A,[A],B,R,k");
    assert_near(last(o, "[A]"), 0.75, 1e-7);
    assert_near(last(o, "A"), 1.5, 1e-7);
    assert_near(last(o, "B"), 3.25, 1e-7);
    assert_near(last(o, "R"), 0.5625, 1e-7);
    assert_near(last(o, "k"), 9, 0);
    assert_string_equal(o.err, "");
    assert_contains(read_file("m.bio"), "let R = c*R_k*[A]^2\n2 A -> B @ R\n");
    assert_near(last(bioc("run m.xml --to 1 --set R_k=1,A=2"), "A"), 2.0 / 3, 1e-7);
    assert_contains(bioc("check m.xml").out, "A + 2*B");
    assert_succeeds(bioc("m.xml -o dimers"));
    assert_near(last(execute("./dimers", "--to 1 --columns [A]"), "[A]"), 0.75, 1e-7);
    assert_fails(bioc("import m.xml -o m.xml"), 2, "m.xml");
    assert_fails(bioc("import m.bio"), 1, "not SBML");
}

#define GROWING(rule)                                                                              \
    MODEL(LIST_OF(Compartments, COMPARTMENT(c, 1, false))                                          \
              LIST_OF(Species, SPECIES(A, FREE "initialConcentration='3'")                         \
                                   SPECIES(B, "boundaryCondition='true' initialConcentration='4'") \
                                       SPECIES(C, FREE))                                           \
                  LIST_OF(Rules, rule RULE(rate, A, NUM(2)) RULE(assignment, C, ID(B))))

TEST(a_compartment_that_grows) {
    static const char *const models[] = {
        GROWING(RULE(rate, c, NUM(1))),
        GROWING(RULE(assignment, c, OP(plus, NUM(1) SYMBOL(time))))};
    FOR_EACH (model, models) {
        const Outcome o = run_sbml(*model, "--to 1 --columns A,[A],B,[B],C");
        assert_near(last(o, "[A]"), 5, 1e-8);
        assert_near(last(o, "A"), 10, 1e-8);
        assert_near(last(o, "[B]"), 2, 1e-8);
        assert_near(last(o, "B"), 4, 0);
        assert_near(last(o, "C"), 4, 1e-8);
    }
}

TEST(varying_stoichiometry_and_conversion_factors) {
    const Outcome o = run_sbml(
        MODEL(
            LIST_OF(Compartments, COMPARTMENT(c, 2, true)) LIST_OF(
                Species, SPECIES(A, FREE "initialAmount='0' conversionFactor='f'"))
                LIST_OF(Parameters, PARAMETER(f, 3, true) PARAMETER(r, 0, false)) LIST_OF(
                    Rules, RULE(assignment, n, SYMBOL(time))
                               RULE(assignment, r, CALL(SYMBOL(rateOf), ID(A))))
                    LIST_OF(Reactions,
                            REACTION(
                                R,
                                LIST_OF(Products,
                                        "<speciesReference id='n' species='A' constant='false'/>"),
                                MATH(NUM(5))))),
        "--to 2 --columns A,r");
    assert_near(last(o, "A"), 30, 1e-8);
    assert_near(last(o, "r"), 15, 1e-12);
}

TEST(initial_assignments_are_made_once_and_see_algebraic_values) {
    const Outcome o = run_sbml(
        MODEL(LIST_OF(Parameters, PARAMETER(x, 1, false) PARAMETER(z, 0, false) PARAMETER(
                                      p, 0, true) PARAMETER(a, 2, false) PARAMETER(b, 0, true))
                  LIST_OF(InitialAssignments, START(p, OP(times, ID(z) NUM(10))) START(b, ID(a)))
                      LIST_OF(Rules, RULE(rate, x, NUM(1)) "<algebraicRule>" MATH(OP(
                                         minus, ID(z) OP(times, NUM(3) ID(x)))) "</algebraicRule>")
                          LIST_OF(Events, EVENT(true, true, true, OP(geq, SYMBOL(time) NUM(0.5)),
                                                "", ASSIGN(a, NUM(7))))),
        "--to 1 --columns z,p,a,b");
    assert_near(last(o, "z"), 6, 1e-8);
    assert_near(last(o, "p"), 30, 1e-10);
    assert_near(last(o, "a"), 7, 0);
    assert_near(last(o, "b"), 2, 0);
}

TEST(delays_reach_before_the_start) {
    const Outcome o = run_sbml(
        MODEL(LIST_OF(FunctionDefinitions,
                      "<functionDefinition id='ago'>" MATH("<lambda><bvar>" ID(v) "</bvar>" CALL(
                          SYMBOL(delay), ID(v) NUM(1)) "</lambda>") "</functionDefinition>")
                  LIST_OF(Parameters,
                          PARAMETER(x, 0, false) PARAMETER(y, 0, false) PARAMETER(p, 0, true))
                      LIST_OF(InitialAssignments, START(x, OP(times, NUM(5) SYMBOL(time)))
                                                      START(p, CALL(ID(ago), ID(y))))
                          LIST_OF(Rules,
                                  RULE(rate, x, NUM(1))
                                      RULE(assignment, y, CALL(ID(ago), OP(plus, ID(x) NUM(1)))))),
        "--times 0.5,3 --columns y,p");
    assert_near(at(o, 0.5, "y"), -1.5, 1e-10);
    assert_near(last(o, "y"), 3, 1e-10);
    assert_near(last(o, "p"), -9, 1e-10);
}

#define LATER(x) "<delay>" MATH(NUM(x)) "</delay>"
#define RANK(x) "<priority>" MATH(NUM(x)) "</priority>"

TEST(events) {
    const Outcome o = run_sbml(
        MODEL(
            LIST_OF(Parameters,
                    PARAMETER(a, 0, false) PARAMETER(b, 0, false) PARAMETER(c, 0, false)
                        PARAMETER(d, 0, false) PARAMETER(f, 1, false) PARAMETER(g, 0, false))
                LIST_OF(Constraints,
                        "<constraint>" MATH(OP(
                            lt, ID(a) NUM(1))) "<message><p xmlns='http://www.w3.org/1999/xhtml'>a "
                                               "is\ntoo large</p></message></constraint>")
                    LIST_OF(
                        Events,
                        EVENT(true, true, true, OP(geq, SYMBOL(time) NUM(1)), LATER(2),
                              ASSIGN(a, SYMBOL(time))) EVENT(false, true, true,
                                                             OP(geq, SYMBOL(time) NUM(1)), LATER(2),
                                                             ASSIGN(b, SYMBOL(time)))
                            EVENT(true, true, false, OP(lt, NUM(1) SYMBOL(time) NUM(2)), LATER(2),
                                  ASSIGN(c, NUM(1)))
                                EVENT(true, false, true, "<true/>", RANK(1), ASSIGN(d, ID(f)))
                                    EVENT(true, false, true, "<true/>", RANK(2), ASSIGN(f, NUM(8)))
                                        EVENT(true, true, true, OP(gt, SYMBOL(time) NUM(0)), "",
                                              ASSIGN(g, NUM(1)))
                                            EVENT(true, true, true, OP(lt, NUM(4) SYMBOL(time)), "",
                                                  ASSIGN(g, NUM(2))))),
        "--to 5 --every 1");
    static const struct {
        double t;
        const char *name;
        double value;
    } wanted[] = {{2, "a", 0}, {3, "a", 1}, {3, "b", 3}, {5, "c", 0}, {0, "d", 1},
                  {0, "f", 8}, {0, "g", 0}, {4, "g", 1}, {5, "g", 2}};
    for (size_t i = 0; i < COUNT_OF(wanted); i++)
        assert_near(at(o, wanted[i].t, wanted[i].name), wanted[i].value, 0);
    assert_contains(o.err, "a is too large");
}

TEST(mathml) {
    static const struct {
        const char *math;
        double value;
    } cases[] = {{OP(minus, ID(x) OP(minus, ID(x) NUM(1))), 1},
                 {OP(power, OP(minus, ID(x)) NUM(2)), 49},
                 {OP(power, OP(power, ID(x) NUM(2)) NUM(3)), 117649},
                 {OP(divide, NUM(1) OP(times, ID(x) NUM(2))), 1.0 / 14},
                 {OP(plus, ""), 0},
                 {OP(quotient, OP(minus, ID(x)) NUM(2)), -3},
                 {OP(rem, OP(minus, ID(x)) NUM(2)), -1},
                 {OP(factorial, ID(gamma)), 24},
                 {OP(root, "<degree>" NUM(3) "</degree>" NUM(-8)), -2},
                 {OP(log, "<logbase>" ID(x) "</logbase>" NUM(49)), 2},
                 {OP(log, NUM(1000)), 3},
                 {OP(xor, "<true/>" ID(x) OP(gt, ID(x) NUM(1))), 1},
                 {OP(implies, "<false/><false/>"), 1},
                 {OP(eq, OP(lt, ID(x) NUM(1)) "<false/>"), 1},
                 {OP(times, NUM(2) "<piecewise><piece>" NUM(1) "<false/></piece><otherwise>" ID(
                                if) "</otherwise></piecewise>"),
                  10},
                 {OP(plus, ID(t) SYMBOL(time)), 16},
                 {"<cn type='rational'>1<sep/>4</cn>", 0.25},
                 {"<cn type='e-notation'>1.1<sep/>-7</cn>", 1.1e-7},
                 {SYMBOL(avogadro), 6.02214179e23},
                 {OP(arcsec, NUM(2)), M_PI / 3}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *xml = format(
            MODEL(LIST_OF(Parameters, PARAMETER(x, 7, true) PARAMETER(gamma, 4, true) PARAMETER(
                                          if, 5, true) PARAMETER(t, 6, true) PARAMETER(y, 0, false))
                      LIST_OF(Rules, RULE(assignment, y, "%s"))),
            cases[i].math);
        assert_near(last(run_file(xml, "--points 2"), "y"), cases[i].value, 1e-15);
    }
}

TEST(level_two) {
    static const char xml[] =
        "<sbml xmlns='http://www.sbml.org/sbml/level2/version4' level='2' version='4'><model "
        "name='x&#10;species A = 1'>" LIST_OF(Compartments, "<compartment id='c' size='2'/>")
            LIST_OF(Species, "<species id='A' name='caf\xe9' compartment='c' "
                             "initialConcentration='1'/>")
                LIST_OF(Reactions,
                        "<reaction id='R' %s>" LIST_OF(
                            Reactants,
                            "<speciesReference "
                            "species='A'><stoichiometryMath>" MATH(
                                NUM(3)) "</stoichiometryMath></"
                                        "speciesReference>") "<kineticLaw"
                                                             ">" MATH(ID(A)) "<"
                                                                             "/"
                                                                             "k"
                                                                             "i"
                                                                             "n"
                                                                             "e"
                                                                             "t"
                                                                             "i"
                                                                             "c"
                                                                             "L"
                                                                             "a"
                                                                             "w"
                                                                             ">"
                                                                             "<"
                                                                             "/"
                                                                             "r"
                                                                             "e"
                                                                             "a"
                                                                             "c"
                                                                             "t"
                                                                             "i"
                                                                             "o"
                                                                             "n"
                                                                             ">") "</model></sbml>";
    assert_near(last(run_sbml(format(xml, ""), "--to 1"), "A"), 2 * exp(-1.5), 1e-7);
    assert_contains(read_file("m.bio"), "# café");
    assert_fails(run_file(format(xml, "fast='true'"), ""), 1, "'R' is a fast reaction");
}

#define USING(source)                                                                              \
    DOCUMENT(COMP,                                                                                 \
             "<model id='top'><comp:listOfSubmodels><comp:submodel comp:id='cell' "                \
             "comp:modelRef='d'/></comp:listOfSubmodels></model>"                                  \
             "<comp:listOfExternalModelDefinitions><comp:externalModelDefinition comp:id='d' "     \
             "comp:modelRef='m' comp:source='" source "'/></comp:listOfExternalModelDefinitions>")
#define QUAL                                                                                       \
    "xmlns:qual='http://www.sbml.org/sbml/level3/version1/qual/version1' qual:required='true'"

TEST(submodels) {
    write_file("part.xml", DIMERS);
    assert_near(last(run_sbml(USING("part.xml"), "--to 1"), "cell__A"), 1.5, 1e-7);
    assert_fails(bioc("export m.xml -o part.xml"), 2, "part.xml");
    assert_fails(run_file(USING("missing.xml"), ""), 1, "missing.xml");
    assert_fails(run_file(USING("urn:example:part"), ""), 1, "nothing is fetched");
    write_file("part.xml", DOCUMENT(QUAL, "<model id='m'/>"));
    assert_fails(run_file(USING("part.xml"), ""), 1, "'qual'");
    write_file("part.xml", USING("m.xml"));
    assert_fails(run_file(USING("part.xml"), ""), 1, "error");
}

TEST(refusals_name_the_cause) {
    static const char *const cases[][2] = {
        {DOCUMENT(QUAL, "<model/>"), "package 'qual'"},
        {DOCUMENT("xmlns:z='http://www.sbml.org/sbml/level3/version1/spatial/version1' "
                  "z:required='true'",
                  "<model/>"),
         "package 'spatial'"},
        {DOCUMENT("xmlns:fbc='http://www.sbml.org/sbml/level3/version1/fbc/version2' "
                  "fbc:required='false'",
                  "<model fbc:strict='false'>" LIST_OF(
                      Reactions, "<reaction id='R' reversible='true'/>") "</model>"),
         "flux balance"},
        {"<!DOCTYPE sbml [<!ENTITY x SYSTEM 'm.bio'>]>\n<sbml>&x;</sbml>",
         "entities are not expanded"},
        {MODEL("<listOfParameters>\n</listOfRules>"), "m.xml:5:"},
        {MODEL(LIST_OF(Parameters, "<parameter id='p' value='x' constant='true'/>")),
         "m.xml:5:1: error"},
        {MODEL(LIST_OF(Parameters, PARAMETER(p, 1, false)) LIST_OF(Rules, RULE(rate, p, ID(q)))),
         "m.xml:8:1: error: Outside of a <functionDefinition>"},
        {MODEL(LIST_OF(Parameters, PARAMETER(p, 1, true)) LIST_OF(Rules, RULE(rate, p, NUM(1)))),
         "constant"},
        {MODEL(LIST_OF(Parameters, PARAMETER(p, 1, true) PARAMETER(p, 2, true))),
         "m.xml:6:1: error"},
        {MODEL(LIST_OF(Parameters, PARAMETER(p, 1, false))
                   LIST_OF(Rules, RULE(assignment, p, OP(exp, ID(p))))),
         "circular"},
        {MODEL(LIST_OF(Parameters, PARAMETER(p, 1, false))
                   LIST_OF(Rules, RULE(rate, p, CALL(SYMBOL(rateOf), ID(p))))),
         "m.xml:"},
        {MODEL(LIST_OF(Parameters, PARAMETER(p, 1, false) "<parameter id='k' constant='true'/>")
                   LIST_OF(Rules, RULE(rate, p, ID(k)))),
         "'k' has no value"},
        {"<html></html>", "m.xml:1:"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_fails(run_file(cases[i][0], ""), 1, cases[i][1]);
}

RUN_TESTS(CASE(amounts_concentrations_and_local_parameters), CASE(a_compartment_that_grows),
          CASE(varying_stoichiometry_and_conversion_factors),
          CASE(initial_assignments_are_made_once_and_see_algebraic_values),
          CASE(delays_reach_before_the_start), CASE(events), CASE(mathml), CASE(level_two),
          CASE(submodels), CASE(refusals_name_the_cause))
