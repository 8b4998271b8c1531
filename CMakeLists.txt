cmake_minimum_required(VERSION 3.20)
project(bioc VERSION 0.1.0 LANGUAGES C
  DESCRIPTION "compiler for models in mathematical biology")

option(BIOC_STRICT "Treat warnings as errors" OFF)
set(BIOC_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
set(GENERATED "${PROJECT_BINARY_DIR}/generated")
file(MAKE_DIRECTORY "${GENERATED}")

include_directories("${PROJECT_SOURCE_DIR}")
include_directories(SYSTEM "${GENERATED}")
add_compile_definitions(_GNU_SOURCE BIOC_VERSION="${PROJECT_VERSION}")
# Without contraction, the runtime gives the same bits whatever it is compiled for.
add_compile_options(
  -ffp-contract=off -fno-math-errno -ffunction-sections -fdata-sections
  -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wwrite-strings
  -Wno-missing-field-initializers "$<$<BOOL:${BIOC_STRICT}>:-Werror>")
if(CMAKE_C_COMPILER_ID MATCHES Clang)
  add_compile_options(-Wno-enum-enum-conversion -Wno-enum-float-conversion -Wno-pass-failed)
endif()
if(BIOC_SANITIZE)
  add_compile_options(-fsanitize=${BIOC_SANITIZE} -fno-sanitize-recover=all -g1 -O1)
  if(CMAKE_C_COMPILER_ID MATCHES Clang) # it objects to the end of an empty list, NULL + 0
    add_compile_options(-fno-sanitize=pointer-overflow)
  endif()
  # For what must differ there, under either compiler.
  add_compile_definitions(SANITIZED)
  add_link_options(-fsanitize=${BIOC_SANITIZE})
endif()

add_subdirectory(runtime)
add_subdirectory(grammar)
add_subdirectory(compiler)

include(compiler/driver/package.cmake)

include(CTest)
if(BUILD_TESTING)
  add_subdirectory(tests)
endif()
