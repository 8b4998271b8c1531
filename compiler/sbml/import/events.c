// Events and constraints, as `when` statements.
#include "compiler/sbml/import/importer.h"

#include <stdlib.h>

// Without a delay, only another event can change a value between the trigger and the firing.
static bool needs_capture(Importer *importer, Event_t *event, Math math) {
    const unsigned traits = math_traits(importer, math, NULL);
    return Event_getUseValuesFromTriggerTime(event) &&
           (Event_isSetDelay(event)
                ? traits & TRAIT_VARIES
                : (traits & TRAIT_JUMPS) && Model_getNumEvents(importer->model) > 1);
}

static void write_assignment(Importer *importer, Text *text, Event_t *event,
                             const EventAssignment_t *entry) {
    const Math math = EventAssignment_getMath(entry);
    const Symbol *symbol = find_symbol(importer, NULL, EventAssignment_getVariable(entry));
    const Context context = {entry};
    if (!math)
        return;
    Formula value = formula_of(importer, math, &context);
    if (needs_capture(importer, event, math)) {
        give_way(importer, "at_trigger");
        value = (Formula){string_format(importer->arena, "at_trigger(%s)", value.text), LEVEL_ATOM};
    }
    text_printf(text, "    %s = %s\n", held_name(importer, symbol),
                held_from(importer, symbol, value, &context).text);
}

static void write_clause(Importer *importer, Text *text, const char *word, Math math,
                         const void *element) {
    if (math)
        text_printf(
            text, " %s %s", word,
            formula_within(importer, formula_of(importer, math, &(Context){element}), LEVEL_OR));
}

// After `when`, these would make it the name of a species.
static const char *as_condition(Importer *importer, Formula formula) {
    return formula_within(importer, formula, formula.text[0] == '[' ? LEVEL_ATOM + 1 : LEVEL_OR);
}

static void write_event(Importer *importer, Text *text, Event_t *event) {
    Trigger_t *trigger = Event_getTrigger(event);
    const bool is_third = SBMLDocument_getLevel(importer->document->sbml) > 2;
    const char *condition =
        trigger && Trigger_getMath(trigger)
            ? as_condition(importer, formula_of(importer, Trigger_getMath(trigger),
                                                &(Context){event, .is_trigger = !importer->run}))
            : "0";
    const char *label = Event_isSetName(event) ? Event_getName(event) : Event_getId(event);
    if (label)
        text_printf(text, "# %s\n", as_comment(importer->arena, label));
    text_printf(text, "when %s", condition);
    write_clause(importer, text, "after",
                 Event_isSetDelay(event) ? Delay_getMath(Event_getDelay(event)) : NULL, event);
    if (is_third && trigger && !Trigger_getPersistent(trigger))
        text_printf(text, " while %s", condition);
    if (is_third && trigger && !Trigger_getInitialValue(trigger))
        text_add(text, " initially false");
    write_clause(importer, text, "priority",
                 Event_isSetPriority(event) ? Priority_getMath(Event_getPriority(event)) : NULL,
                 event);
    text_add(text, " {\n");
    for (unsigned i = 0; i < Event_getNumEventAssignments(event); i++)
        write_assignment(importer, text, event, Event_getEventAssignment(event, i));
    text_add(text, "}\n");
}

static void add_characters(Text *text, const XMLNode_t *node) {
    text_printf(text, "%s",
                XMLNode_isText(node) && XMLNode_getCharacters(node) ? XMLNode_getCharacters(node)
                                                                    : "");
    for (unsigned i = 0; i < XMLNode_getNumChildren(node); i++)
        add_characters(text, XMLNode_getChild(node, (int)i));
}

static void write_constraint(Importer *importer, Text *text, const Constraint_t *constraint) {
    Text message = {.arena = importer->arena};
    if (!Constraint_getMath(constraint))
        return;
    if (Constraint_isSetMessage(constraint))
        add_characters(&message, Constraint_getMessage(constraint));
    text_printf(text, "when not (%s) initially false { warn }  # %s\n",
                formula_of(importer, Constraint_getMath(constraint), &(Context){constraint}).text,
                message.count ? as_comment(importer->arena, message.items)
                              : "a constraint is broken");
}

void write_events(Importer *importer, Text *text) {
    for (unsigned i = 0; i < Model_getNumEvents(importer->model); i++)
        write_event(importer, text, Model_getEvent(importer->model, i));
    for (unsigned i = 0; i < Model_getNumConstraints(importer->model); i++)
        write_constraint(importer, text, Model_getConstraint(importer->model, i));
}
