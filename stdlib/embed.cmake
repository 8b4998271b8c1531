# Writes the modules of stdlib/ as C arrays: cmake -DOUTPUT=file.c -DFOLDER=stdlib -P embed.cmake
file(GLOB modules "${FOLDER}/*.bio")
set(arrays "#include \"compiler/model/library.h\"\n")
set(rows "")
foreach(module IN LISTS modules)
  get_filename_component(name "${module}" NAME_WE)
  file(READ "${module}" bytes HEX)
  string(REGEX REPLACE "(..)" "0x\\1," bytes "${bytes}")
  string(APPEND arrays "static const unsigned char text_${name}[] = {${bytes}0};\n")
  string(APPEND rows "{\"${name}\", text_${name}},\n")
endforeach()
list(LENGTH modules count)
file(WRITE "${OUTPUT}" "${arrays}const LibraryModule library_modules[] = {\n${rows}};
const size_t library_module_count = ${count};\n")
