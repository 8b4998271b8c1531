# What is installed, and the Debian package. bioc finds its parts in ../lib/bioc, so these places
# are fixed.
install(TARGETS bioc DESTINATION bin)
install(TARGETS bioc-sbml DESTINATION lib/bioc)
install(FILES "${PROJECT_BINARY_DIR}/bioc-runtime.o" DESTINATION lib/bioc)
install(FILES "${PROJECT_BINARY_DIR}/bioc-mpi.o" DESTINATION lib/bioc OPTIONAL)
install(FILES runtime/library/bioc.h DESTINATION include)
install(FILES man/bioc.1 DESTINATION share/man/man1)
install(FILES man/bioc.3 DESTINATION share/man/man3)
install(FILES man/bio.5 DESTINATION share/man/man5)
install(FILES compiler/driver/completion.bash DESTINATION share/bash-completion/completions RENAME bioc)
install(DIRECTORY grammar/vim/ DESTINATION share/vim/vimfiles)
install(FILES README.md DESTINATION share/doc/bioc)
install(DIRECTORY docs examples stdlib DESTINATION share/doc/bioc PATTERN "*.cmake" EXCLUDE)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The bioc project")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
  "bioc compiles differential equations, with delays or diffusion, to machine code.
It integrates and analyses them, fits them to data and solves optimal control.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "gcc | c-compiler, libc6-dev") # to link what it builds
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gnuplot-nox | gnuplot, fonts-dejavu-core")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libopenmpi-dev, openmpi-bin")
include(CPack)
