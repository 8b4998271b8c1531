find_package(BISON 3.6 REQUIRED)
find_package(FLEX REQUIRED)
bison_target(parser parser.y "${GENERATED}/parser.c" DEFINES_FILE "${GENERATED}/parser.h"
  COMPILE_FLAGS "-Wall -Werror")
flex_target(lexer lexer.l "${GENERATED}/lexer.c")
add_flex_bison_dependency(lexer parser)
set_source_files_properties("${GENERATED}/parser.c" "${GENERATED}/lexer.c" PROPERTIES COMPILE_OPTIONS -w)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(grammar STATIC ${sources} ${BISON_parser_OUTPUTS} ${FLEX_lexer_OUTPUTS})
target_link_libraries(grammar PUBLIC runtime)
