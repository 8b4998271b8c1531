find_library(CMOCKA cmocka REQUIRED)

file(GLOB helpers CONFIGURE_DEPENDS support/*.c)
add_library(support STATIC ${helpers})
target_link_libraries(support PUBLIC runtime "${CMOCKA}")
target_compile_definitions(support PUBLIC BIOC_PROGRAM="$<TARGET_FILE:bioc>" SOURCE_FOLDER="${PROJECT_SOURCE_DIR}"
  BUILD_FOLDER="${PROJECT_BINARY_DIR}")

# Those in unit/ call the libraries. Those in programs/ run bioc as a user would.
file(GLOB tests CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" unit/*.c programs/*.c)
foreach(source IN LISTS tests)
  string(REGEX REPLACE "(.*)/(.*)\\.c" "\\1_\\2" name "${source}")
  add_executable(${name} "${source}")
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  target_link_libraries(${name} PRIVATE support)
  if(source MATCHES "^unit/")
    target_link_libraries(${name} PRIVATE compiler)
  else()
    add_dependencies(${name} bioc)
  endif()
  add_test(NAME ${name} COMMAND ${name})
  # A sanitizer's report must not pass for a refusal, which has status 1.
  set_tests_properties(${name} PROPERTIES TIMEOUT 1500 ENVIRONMENT
    "ASAN_OPTIONS=exitcode=99:allocator_may_return_null=1;UBSAN_OPTIONS=exitcode=99;TSAN_OPTIONS=exitcode=99:halt_on_error=1")
endforeach()

set(threaded programs_fields programs_fits programs_library programs_sweeps)
set_tests_properties(${threaded} PROPERTIES LABELS threaded)
add_custom_target(threaded_tests DEPENDS ${threaded})
# These measure memory, or put the build's programs among others that have no sanitizer.
if(BIOC_SANITIZE)
  set_tests_properties(programs_package programs_limits PROPERTIES DISABLED ON)
endif()

# For the linter, and so that its types are checked. A test builds it as its comment says.
add_library(embedding OBJECT "${PROJECT_SOURCE_DIR}/examples/embedding/outbreak.c")
target_include_directories(embedding PRIVATE "${PROJECT_SOURCE_DIR}/runtime/library")

add_subdirectory(fuzz)
add_subdirectory(bench EXCLUDE_FROM_ALL)
