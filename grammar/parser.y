/* The grammar of .bio files. Keywords and statement ends come from the filter in tokens.c. */
%require "3.6"
%define api.pure full
%define api.prefix {grammar_}
%define api.token.prefix {TOKEN_}
%define api.value.type union
%define api.location.type {Span}
%define parse.error custom
%define parse.lac full
%locations
%expect 0
%param {Parser *parser}

%code requires {
#include "grammar/parsing.h"
}

%code {
#define YYMAXDEPTH (40 * NESTING_LIMIT)
#define YYLLOC_DEFAULT(span, parts, count) \
    ((span) = (count) ? span_join(YYRHSLOC(parts, 1), YYRHSLOC(parts, count)) : YYRHSLOC(parts, 0))

#define LEAF(kind, span, text) syntax_text(parser, SYNTAX_##kind, span, text)
#define NODE(kind, span, a, b) syntax_node(parser, SYNTAX_##kind, span, a, b)
#define CHAIN(kind, a, joint, b) syntax_chain(parser, SYNTAX_##kind, a, JOINT_##joint, b)
#define ADD(parent, child) syntax_add(parser, parent, child)
#define ADOPT(parent, list) syntax_adopt(parser, parent, list)

static int grammar_lex(GRAMMAR_STYPE *value, Span *span, Parser *parser) {
    const Token token = tokens_next(parser);
    *span = token.span;
    if (token.kind == TOKEN_NUMBER)
        value->TOKEN_NUMBER = token.number;
    else
        value->TOKEN_NAME = token.text;
    return token.kind;
}

/* Syntax errors go to yyreport_syntax_error, so this can only be a full stack. */
static void grammar_error(const Span *span, Parser *parser, const char *message) {
    (void)message;
    tokens_too_deep(parser, *span);
}
}

%token <double> NUMBER "a number"
%token <const char *> NAME "a name" STRING "a file name in quotes"
%token END "the end of the line" SEPARATOR "a new line"
%token IF "'if'" THEN "'then'" ELSE "'else'" AND "'and'" OR "'or'" NOT "'not'" FOR "'for'" IN "'in'"
%token ARROW "'->'" PRIME "a prime (')" DOTS "'..'"
%token LESS_EQUAL "'<='" GREATER_EQUAL "'>='" EQUAL "'=='" NOT_EQUAL "'!='"
%token PARAMETER DELAY SPECIES LET OUTPUT INPUT FUNCTION HISTORY SIMULATE IMPORT NEXT ALGEBRAIC
%token WHEN AT EVERY SPACE DIFFUSION BOUNDARY CONTROL MAXIMIZE MINIMIZE SUBJECT HORIZON

/* Never part of a correct statement. */
%token NEWLINE QUOTED_NAME STRAY BAD_NUMBER

%type <Statement> statement
%type <StatementKind> ranged_keyword plain_keyword event_keyword
%type <Syntax *> expression expressions arguments name reference derivative names
%type <Syntax *> loop loops optional_loops binding bindings ranged ranged_list
%type <Syntax *> term terms side action actions block clauses axis options

%precedence ELSE
%left OR
%left AND
%precedence NOT
%left '<' '>' LESS_EQUAL GREATER_EQUAL EQUAL NOT_EQUAL
%left '+' '-'
%left '*' '/'
%precedence SIGN
%right '^'

%%

file
    : %empty
    | file END
    | file statement optional_loops END { syntax_finish(parser, $2, @2, $3); }
    | file error END                    { yyerrok; }
    ;

statement
    : ranged_keyword ranged_list { $$ = (Statement){.kind = $1, .items = $2}; }
    | plain_keyword bindings     { $$ = (Statement){.kind = $1, .items = $2}; }
    | FUNCTION name '(' names ')' '=' expression
        { $$ = (Statement){.kind = STATEMENT_FUNCTION, .target = $2, .items = $4, .value = $7}; }
    | FUNCTION name '(' ')' '=' expression
        { $$ = (Statement){.kind = STATEMENT_FUNCTION, .target = $2, .value = $6}; }
    | IMPORT name   { $$ = (Statement){.kind = STATEMENT_IMPORT, .target = $2}; }
    | IMPORT STRING { $$ = (Statement){.kind = STATEMENT_IMPORT, .target = LEAF(STRING, @2, $2)}; }
    | derivative '=' expression
        { $$ = (Statement){.kind = STATEMENT_RATE, .target = $1, .value = $3}; }
    | ALGEBRAIC reference ':' expression '=' expression
        { $$ = (Statement){.kind = STATEMENT_ALGEBRAIC, .target = $2, .value = $4, .other = $6}; }
    | side ARROW side '@' expression
        { $$ = (Statement){.kind = STATEMENT_REACTION, .items = $1, .other = $3, .value = $5}; }
    | ARROW side '@' expression
        { $$ = (Statement){.kind = STATEMENT_REACTION, .other = $2, .value = $4}; }
    | side ARROW '@' expression
        { $$ = (Statement){.kind = STATEMENT_REACTION, .items = $1, .value = $4}; }
    | SPACE axis options
        { $$ = (Statement){.kind = STATEMENT_SPACE, .items = NODE(LIST, @2, $2, NULL), .other = $3}; }
    | BOUNDARY name '=' expression ':' expression '=' expression {
        $$ = (Statement){.kind = STATEMENT_BOUNDARY, .target = $2, .items = $4, .value = $6, .other = $8};
    }
    | MAXIMIZE expression { $$ = (Statement){.kind = STATEMENT_MAXIMIZE, .value = $2}; }
    | MINIMIZE expression { $$ = (Statement){.kind = STATEMENT_MINIMIZE, .value = $2}; }
    | SUBJECT name expression { $$ = (Statement){.kind = STATEMENT_SUBJECT, .target = $2, .value = $3}; }
    | HORIZON IN '[' expression ',' expression ']'
        { $$ = (Statement){.kind = STATEMENT_HORIZON, .value = $4, .other = $6}; }
    | event_keyword expression clauses block
        { $$ = (Statement){.kind = $1, .value = $2, .other = $3, .items = $4}; }
    ;

event_keyword
    : WHEN  { $$ = STATEMENT_WHEN; }
    | AT    { $$ = STATEMENT_AT; }
    | EVERY { $$ = STATEMENT_EVERY; }
    ;

ranged_keyword
    : PARAMETER { $$ = STATEMENT_PARAMETER; }
    | DELAY     { $$ = STATEMENT_DELAY; }
    | SPECIES   { $$ = STATEMENT_SPECIES; }
    | CONTROL   { $$ = STATEMENT_CONTROL; }
    ;

plain_keyword
    : LET      { $$ = STATEMENT_LET; }
    | OUTPUT   { $$ = STATEMENT_OUTPUT; }
    | INPUT    { $$ = STATEMENT_INPUT; }
    | HISTORY  { $$ = STATEMENT_HISTORY; }
    | SIMULATE { $$ = STATEMENT_SIMULATE; }
    | NEXT     { $$ = STATEMENT_NEXT; }
    | DIFFUSION { $$ = STATEMENT_DIFFUSION; }
    ;

axis
    : name IN '[' expression ',' expression ']'
        { $$ = ADD(ADD(NODE(BINDING, @$, $1, syntax_number(parser, @1, 0)), $4), $6); }
    ;
options : %empty { $$ = NULL; } | ',' bindings { $$ = $2; } ;

derivative
    : reference PRIME
    | reference '/' NAME {
        if (!($$ = syntax_leibniz(parser, $1, $3, @$)))
            YYERROR;
    }
    | NAME reference '/' NAME {
        if (!syntax_leibniz_apart(parser, $1, $4, @$))
            YYERROR;
        $$ = $2;
    }
    | NAME '(' reference ')' '/' NAME {
        if (!syntax_leibniz_apart(parser, $1, $6, @$))
            YYERROR;
        $$ = $3;
    }
    ;

binding     : reference '=' expression { $$ = NODE(BINDING, @$, $1, $3); } ;
bindings    : binding { $$ = NODE(LIST, @$, $1, NULL); } | bindings ',' binding { $$ = ADD($1, $3); } ;
ranged      : binding | binding IN '[' expression ',' expression ']' { $$ = ADD(ADD($1, $4), $6); } ;
ranged_list : ranged { $$ = NODE(LIST, @$, $1, NULL); } | ranged_list ',' ranged { $$ = ADD($1, $3); } ;

loop  : NAME IN expression DOTS expression { $$ = ADD(ADD(LEAF(LOOP, @$, $1), $3), $5); } ;
loops
    : FOR loop       { $$ = NODE(LIST, @$, $2, NULL); }
    | loops ',' loop { $$ = ADD($1, $3); }
    | loops FOR loop { $$ = ADD($1, $3); }
    ;
optional_loops : %empty { $$ = NULL; } | loops ;

side
    : terms
    | NUMBER {
        if (!syntax_empty_side(parser, $1, @1))
            YYERROR;
        $$ = NULL;
    }
    ;
terms : term { $$ = NODE(LIST, @$, $1, NULL); } | terms '+' term { $$ = ADD($1, $3); } ;
term
    : reference                    { $$ = NODE(TERM, @$, $1, NULL); }
    | NUMBER reference             { $$ = NODE(TERM, @$, $2, syntax_number(parser, @1, $1)); }
    | NUMBER '*' reference         { $$ = NODE(TERM, @$, $3, syntax_number(parser, @1, $1)); }
    | '(' expression ')' reference { $$ = NODE(TERM, @$, $4, $2); }
    ;

clauses
    : %empty                  { $$ = syntax_new(parser, SYNTAX_LIST, @$); }
    | clauses name expression { $$ = ADD($1, NODE(BINDING, @2, $2, $3)); }
    ;
block : '{' actions '}' { $$ = $2; } | '{' actions action '}' { $$ = ADD($2, $3); } ;
actions
    : %empty                   { $$ = syntax_new(parser, SYNTAX_LIST, @$); }
    | actions SEPARATOR
    | actions action SEPARATOR { $$ = ADD($1, $2); }
    ;
action : name | binding optional_loops { $$ = ADOPT($1, $2); } ;

name      : NAME { $$ = LEAF(NAME, @1, $1); } ;
names     : name { $$ = NODE(LIST, @$, $1, NULL); } | names ',' name { $$ = ADD($1, $3); } ;
reference
    : NAME                     { $$ = LEAF(NAME, @$, $1); }
    | NAME '[' expressions ']' { $$ = ADOPT(LEAF(NAME, @$, $1), $3); }
    ;

expressions
    : expression                 { $$ = NODE(LIST, @$, $1, NULL); }
    | expressions ',' expression { $$ = ADD($1, $3); }
    ;
arguments : %empty { $$ = NULL; } | expressions ;

expression
    : NUMBER                      { $$ = syntax_number(parser, @1, $1); }
    | STRING                      { $$ = LEAF(STRING, @1, $1); }
    | reference
    | reference '(' arguments ')' { $$ = ADOPT(NODE(CALL, @$, $1, NULL), $3); }
    | reference '(' expression loops ')' { $$ = ADOPT(NODE(REDUCTION, @$, $1, $3), $4); }
    | '(' expression ')'          { $$ = $2; $$->bracketed = true; $$->span = @$; }
    | '[' expressions ']'         { $$ = $2; $$->span = @$; }
    | '[' expressions ',' ']'     { $$ = $2; $$->span = @$; }
    | IF expression THEN expression ELSE expression { $$ = ADD(NODE(IF, @$, $2, $4), $6); }
    | expression OR expression            { $$ = CHAIN(OR, $1, NONE, $3); }
    | expression AND expression           { $$ = CHAIN(AND, $1, NONE, $3); }
    | NOT expression                      { $$ = NODE(NOT, @$, $2, NULL); }
    | expression '<' expression           { $$ = CHAIN(COMPARISON, $1, LESS, $3); }
    | expression '>' expression           { $$ = CHAIN(COMPARISON, $1, GREATER, $3); }
    | expression LESS_EQUAL expression    { $$ = CHAIN(COMPARISON, $1, LESS_EQUAL, $3); }
    | expression GREATER_EQUAL expression { $$ = CHAIN(COMPARISON, $1, GREATER_EQUAL, $3); }
    | expression EQUAL expression         { $$ = CHAIN(COMPARISON, $1, EQUAL, $3); }
    | expression NOT_EQUAL expression     { $$ = CHAIN(COMPARISON, $1, NOT_EQUAL, $3); }
    | expression '+' expression           { $$ = CHAIN(SUM, $1, PLUS, $3); }
    | expression '-' expression           { $$ = CHAIN(SUM, $1, MINUS, $3); }
    | expression '*' expression           { $$ = CHAIN(PRODUCT, $1, TIMES, $3); }
    | expression '/' expression           { $$ = CHAIN(PRODUCT, $1, OVER, $3); }
    | '-' expression %prec SIGN           { $$ = NODE(NEGATE, @$, $2, NULL); }
    | '+' expression %prec SIGN           { $$ = $2; }
    | expression '^' expression           { $$ = NODE(POWER, @$, $1, $3); }
    ;

%%

static int yyreport_syntax_error(const yypcontext_t *context, Parser *parser) {
    yysymbol_kind_t kinds[YYNTOKENS];
    const char *names[YYNTOKENS];
    const int count = yypcontext_expected_tokens(context, kinds, YYNTOKENS);
    for (int i = 0; i < count; i++)
        names[i] = yysymbol_name(kinds[i]);
    report_syntax_error(parser, names, count > 0 ? (size_t)count : 0);
    return 0;
}
