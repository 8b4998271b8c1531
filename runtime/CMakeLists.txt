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
list(FILTER sources EXCLUDE REGEX "/(powers_of_ten|native|stored|mpi)\\.c$|/library/[a-z]*\\.c$")
add_library(runtime STATIC ${sources} "${GENERATED}/powers_of_ten.h")
target_include_directories(runtime SYSTEM PUBLIC "${KLU_HEADERS}")
target_link_libraries(runtime PUBLIC ${archives} m)

# Loops over lanes are marked as independent, and may work out both sides of a choice.
target_compile_options(runtime PRIVATE -fopenmp-simd)
set_source_files_properties(base/wide.c ensemble/convoy.c ensemble/convoy_pulses.c
  PROPERTIES COMPILE_OPTIONS -fno-trapping-math)

# All that an executable or a library needs but its model, as one object for `bioc build` to link
# with. The linker drops the entry points of the other kind.
add_library(native OBJECT commands/native.c commands/stored.c library/handle.c library/queries.c)
set_target_properties(native runtime PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_options(runtime PRIVATE -fvisibility=hidden)
add_custom_command(OUTPUT "${PROJECT_BINARY_DIR}/bioc-runtime.o"
  COMMAND "${CMAKE_C_COMPILER}" -r -nostdlib -Wl,-S,-u,bio_wide_exp -o "${PROJECT_BINARY_DIR}/bioc-runtime.o"
          $<TARGET_OBJECTS:native> $<TARGET_FILE:runtime> ${archives}
  DEPENDS native $<TARGET_OBJECTS:native> runtime COMMAND_EXPAND_LISTS VERBATIM)
add_custom_target(runtime_object ALL DEPENDS "${PROJECT_BINARY_DIR}/bioc-runtime.o")

# What `bioc build --mpi` adds to that. bioc itself is not linked with MPI.
find_package(MPI COMPONENTS C)
if(MPI_C_FOUND)
  add_library(mpi_part OBJECT ensemble/mpi.c)
  target_include_directories(mpi_part SYSTEM PRIVATE ${MPI_C_INCLUDE_DIRS})
  add_custom_command(OUTPUT "${PROJECT_BINARY_DIR}/bioc-mpi.o"
    COMMAND "${CMAKE_COMMAND}" -E copy $<TARGET_OBJECTS:mpi_part> "${PROJECT_BINARY_DIR}/bioc-mpi.o"
    DEPENDS mpi_part $<TARGET_OBJECTS:mpi_part> VERBATIM)
  target_sources(runtime_object PRIVATE "${PROJECT_BINARY_DIR}/bioc-mpi.o")
endif()
