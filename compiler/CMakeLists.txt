find_program(LLVM_CONFIG NAMES llvm-config-19 llvm-config REQUIRED)
function(ask_llvm variable)
  execute_process(COMMAND "${LLVM_CONFIG}" ${ARGN} OUTPUT_VARIABLE answer RESULT_VARIABLE failed
    OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  if(failed)
    set(answer "")
  endif()
  separate_arguments(answer UNIX_COMMAND "${answer}")
  set(${variable} "${answer}" PARENT_SCOPE)
endfunction()

ask_llvm(llvm_version --version)
if(llvm_version VERSION_LESS 19)
  message(FATAL_ERROR "bioc needs LLVM 19, but ${LLVM_CONFIG} is for ${llvm_version}")
endif()
ask_llvm(llvm_headers --includedir)

# Loading the shared library takes longer than most runs, so it is only the fallback.
ask_llvm(llvm_libraries --link-static --libfiles orcjit x86codegen)
find_library(ARCHIVE_zstd libzstd.a)
find_library(ARCHIVE_z libz.a)
if(llvm_libraries AND ARCHIVE_zstd AND ARCHIVE_z)
  list(APPEND llvm_libraries "${ARCHIVE_zstd}" "${ARCHIVE_z}" -l:libstdc++.a -static-libgcc m)
else()
  ask_llvm(llvm_libraries --link-shared --libfiles)
endif()

# The same goes for the line editor.
set(editor_libraries "")
foreach(name edit tinfo bsd md)
  find_library(ARCHIVE_${name} lib${name}.a)
  list(APPEND editor_libraries "${ARCHIVE_${name}}")
endforeach()
if(editor_libraries MATCHES NOTFOUND)
  set(editor_libraries edit)
endif()

file(GLOB modules CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/stdlib/*.bio")
add_custom_command(OUTPUT "${GENERATED}/library.c"
  COMMAND "${CMAKE_COMMAND}" "-DOUTPUT=${GENERATED}/library.c" "-DFOLDER=${PROJECT_SOURCE_DIR}/stdlib"
          -P "${PROJECT_SOURCE_DIR}/stdlib/embed.cmake"
  DEPENDS ${modules} "${PROJECT_SOURCE_DIR}/stdlib/embed.cmake" VERBATIM)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/main\\.c$|/sbml/import/")
add_library(compiler STATIC ${sources} "${GENERATED}/library.c")
target_include_directories(compiler SYSTEM PRIVATE ${llvm_headers})
target_link_libraries(compiler PUBLIC grammar ${llvm_libraries} ${editor_libraries})
# A program that is not position independent starts without relocating all of LLVM.
target_link_options(compiler PUBLIC -no-pie -Wl,--gc-sections)
set(link_flags "")
if(BIOC_SANITIZE)
  set(link_flags "\"-fsanitize=${BIOC_SANITIZE}\",")
endif()
target_compile_definitions(compiler PRIVATE "RUNTIME_LINK_FLAGS=${link_flags}")

add_executable(bioc driver/main.c)
target_link_libraries(bioc PRIVATE compiler)
add_dependencies(bioc runtime_object bioc-sbml)

add_subdirectory(sbml/import)
