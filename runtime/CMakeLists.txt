# Executables that bioc builds need only libc and libm, so every other library is linked statically.
set(archives "")
foreach(name sundials_cvode klu amd btf colamd suitesparseconfig gsl gslcblas utf8proc)
  find_library(ARCHIVE_${name} lib${name}.a REQUIRED)
  list(APPEND archives "${ARCHIVE_${name}}")
endforeach()
find_path(KLU_HEADERS klu.h PATH_SUFFIXES suitesparse REQUIRED)

add_executable(powers_of_ten base/powers_of_ten.c)
set_target_properties(powers_of_ten PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${GENERATED}")
add_custom_command(OUTPUT "${GENERATED}/powers_of_ten.h"
  COMMAND powers_of_ten "${GENERATED}/powers_of_ten.h" DEPENDS powers_of_ten VERBATIM)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/(powers_of_ten|native)\\.c$")
add_library(runtime STATIC ${sources} "${GENERATED}/powers_of_ten.h")
target_include_directories(runtime SYSTEM PUBLIC "${KLU_HEADERS}")
target_link_libraries(runtime PUBLIC ${archives} m)

# All that an executable needs but its model, as one object for `bioc build` to link with.
add_library(native OBJECT commands/native.c)
add_custom_command(OUTPUT "${PROJECT_BINARY_DIR}/bioc-runtime.o"
  COMMAND "${CMAKE_C_COMPILER}" -r -nostdlib -Wl,-S -o "${PROJECT_BINARY_DIR}/bioc-runtime.o"
          $<TARGET_OBJECTS:native> $<TARGET_FILE:runtime> ${archives}
  DEPENDS native $<TARGET_OBJECTS:native> runtime VERBATIM)
add_custom_target(runtime_object ALL DEPENDS "${PROJECT_BINARY_DIR}/bioc-runtime.o")
