// bioc as it is installed: away from the checkout, and moved afterwards.
#include "tests/support/programs.h"

#include <stdio.h>
#include <unistd.h>

static void use_installation(const char *prefix) {
    const char *program = format("%s/bin/bioc", prefix);
    assert_string_equal(execute(program, "--version").out, "bioc " BIOC_VERSION "\n");
    write_file("model.bio", "import growth; species N = 0.1; N' = logistic(N, 1, 5)");
    const double exact = 5 / (1 + 49 * exp(-10));
    assert_near(last(execute(program, "run model.bio"), "N"), exact, 1e-7);
    assert_succeeds(execute(program, "model.bio -o model"));
    assert_near(last(execute("./model", ""), "N"), exact, 1e-7);
    assert_succeeds(execute(program, "export model.bio -o model.xml"));
    assert_succeeds(execute(program, "import model.xml -o again.bio"));
    assert_near(last(execute(program, "run again.bio"), "N"), exact, 1e-7);
    // Without its own parts it fails, so it was not using the checkout's.
    const char *parts = format("%s/lib", prefix);
    assert_int_equal(rename(parts, "aside"), 0);
    assert_fails(execute(program, "model.bio -o model"), 1, "cannot find bioc-runtime.o");
    assert_fails(execute(program, "run model.xml"), 1, "cannot find bioc-sbml");
    assert_int_equal(rename("aside", parts), 0);
}

TEST(an_installation_can_be_moved) {
    assert_succeeds(execute("cmake", "--install " BUILD_FOLDER " --strip --prefix first"));
    assert_int_equal(rename("first", "moved"), 0);
    use_installation("moved");
}

TEST(the_embedding_examples_run) {
#define EXAMPLES "moved/share/doc/bioc/examples"
    assert_succeeds(execute("moved/bin/bioc", EXAMPLES "/epidemics/influenza.bio --emit shared"));
    assert_succeeds(execute(
        "cc", EXAMPLES
        "/embedding/outbreak.c -Imoved/include -L. -linfluenza -Wl,-rpath,$ORIGIN -o outbreak"));
    const Outcome c = execute("./outbreak", "");
    assert_near(last(c, "early_growth"), 4e-3 * 762 - 0.44, 1e-9);
    assert_near(763 - cell(c, 0, "cases"), 762 * exp(-1e-3 / 0.44 * cell(c, 0, "cases")), 1e-6);
    const Outcome python = execute("python3", EXAMPLES "/embedding/outbreak.py");
    assert_near(last(python, "S"), 762 * exp(-2.18e-3 / 0.5 * last(python, "R")), 1e-6);
    assert_near(at(python, 0, "growth"), 2.18e-3 * 762 - 0.5, 1e-12);
}

TEST(the_shell_completes_and_vim_colours) {
    write_file(
        "stdin",
        "source moved/share/bash-completion/completions/bioc\n"
        "try() { COMP_WORDS=(\"$@\"); COMP_CWORD=$(($# - 1))\n"
        "_bioc moved/bin/bioc \"${@: -1}\" \"${@: -2:1}\"; echo \"${COMPREPLY[*]}\"; }\n"
        "try bioc equ; try bioc fit m.bio --es; try bioc m.bio --e; try bioc run --method rod");
    assert_string_equal(execute("bash", "").out,
                        "equilibria\n--estimate\n--every --emit\nrodas5p\n");
    unlink("stdin");
    write_file("colours.bio", "species N = 1 # one\nspecies' = if t > 1 then 0 else 2\n");
    write_file("script.vim",
               "edit colours.bio\nfiletype on\nfiletype detect\nsyntax on\n"
               "call writefile(map([[1, 1], [1, 13], [1, 17], [2, 1], [2, 12]], "
               "'synIDattr(synID(v:val[0], v:val[1], 1), \"name\")'), 'names')\nquit\n");
    assert_succeeds(execute(
        "vim", "-N -u NONE -i NONE -es -S script.vim --cmd set~rtp+=moved/share/vim/vimfiles"));
    assert_string_equal(read_file("names"), "bioDeclaration\nbioNumber\nbioComment\n\nbioLogic\n");
}

TEST(the_debian_package_works_and_names_what_it_needs) {
    assert_succeeds(execute(
        "cpack", format("--config " BUILD_FOLDER
                        "/CPackConfig.cmake -B %s/packed -D CPACK_DEBIAN_COMPRESSION_TYPE=none",
                        getcwd((char[4096]){0}, 4096))));
    static const char package[] = "packed/bioc_" BIOC_VERSION "_amd64.deb";
    const Outcome needs = execute("dpkg-deb", format("--field %s Depends", package));
    assert_contains(needs.out, "libc6 (>=");
    assert_contains(needs.out, "gcc");
    assert_succeeds(execute("dpkg-deb", format("--extract %s root", package)));
    use_installation("root/usr");
    assert_int_equal(access("root/usr/share/man/man5/bio.5", R_OK), 0);
}

RUN_TESTS(CASE(an_installation_can_be_moved), CASE(the_embedding_examples_run),
          CASE(the_shell_completes_and_vim_colours),
          CASE(the_debian_package_works_and_names_what_it_needs))
