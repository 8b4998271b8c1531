// However a model is saved, wherever it lies and whatever the locale, the results are the same.
#include "tests/support/programs.h"

#include <iconv.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static const char model[] = "# Café\nparameter é = 0.5, k = 1.25\ninput u = \"u.csv\"\nspecies x = "
                            "1.5\nx' = u - é*x\n    - k*x\n";

static const char *replaced(const char *text, char old, const char *new) {
    Text result = {.arena = test_arena()};
    for (; *text; text++)
        text_add_bytes(&result, *text == old ? new : text, *text == old ? strlen(new) : 1);
    return result.items;
}

static const char *plain_result(void) {
    write_file("u.csv", "t,u\n0,3.5\n");
    const Outcome o = run(model, "--to 2.5");
    assert_near(last(o, "x"), 2 - 0.5 * exp(-1.75 * 2.5), 1e-7);
    return o.out;
}

TEST(encodings_line_ends_and_tabs) {
    const char *plain = plain_result();
    const char *const texts[] = {replaced(model, '\n', "\r\n"),
                                 replaced(model, '\n', "\r"),
                                 replaced(model, ' ', "\t"),
                                 replaced(model, '\n', " \n\n"),
                                 string_copy(test_arena(), model, strlen(model) - 1),
                                 format("\xEF\xBB\xBF%s", model)};
    FOR_EACH (text, texts)
        assert_string_equal(run(*text, "--to 2.5").out, plain);
    static const char *const encodings[] = {"UTF-16", "UTF-16LE", "UTF-16BE", "UTF-32",
                                            "WINDOWS-1252"};
    FOR_EACH (encoding, encodings) {
        char bytes[1024], *in = format("%s", model), *out = bytes;
        size_t left = strlen(model), room = sizeof bytes;
        iconv_t converter = iconv_open(*encoding, "UTF-8");
        assert_int_equal(iconv(converter, &in, &left, &out, &room), 0);
        iconv_close(converter);
        write_bytes("model.bio", bytes, sizeof bytes - room);
        assert_string_equal(bioc("run model.bio --to 2.5").out, plain);
    }
}

TEST(paths_with_spaces_and_accents) {
    const char *plain = plain_result();
    assert_int_equal(mkdir("mes modèles; $x", 0700), 0);
    write_file("mes modèles; $x/-été 1.bio", model);
    assert_int_equal(rename("u.csv", "mes modèles; $x/u.csv"), 0);
    assert_string_equal(
        bioc("run mes~modèles;~$x/-été~1.bio --to 2.5 --plot mes~modèles;~$x/à~b.svg").out, plain);
    assert_contains(read_file("mes modèles; $x/à b.svg"), "<svg");
    assert_succeeds(bioc("mes~modèles;~$x/-été~1.bio"));
    assert_string_equal(execute("./-été 1", "--to 2.5").out, plain);
}

TEST(a_locale_with_a_decimal_comma) {
    const char *plain = plain_result(),
               *german = format("LOCPATH=%s LC_ALL=de_DE.UTF-8", getcwd((char[4096]){0}, 4096));
    assert_succeeds(execute("localedef", "-i de_DE -f UTF-8 ./de_DE.UTF-8"));
    assert_string_equal(execute("env", format("%s printf %%.1f 1", german)).out, "1,0");
    assert_string_equal(
        execute("env", format("%s " BIOC_PROGRAM " run model.bio --to 2.5 --plot de.svg", german))
            .out,
        plain);
    assert_succeeds(bioc("run model.bio --to 2.5 --plot c.svg"));
    assert_string_equal(read_file("de.svg"), read_file("c.svg"));
    assert_succeeds(
        execute("env", format("%s " BIOC_PROGRAM " export model.bio -o model.xml", german)));
    assert_near(
        last(execute("env", format("%s " BIOC_PROGRAM " run model.xml --to 2.5", german)), "x"),
        2 - 0.5 * exp(-1.75 * 2.5), 1e-7);
}

TEST(no_table_holds_a_formula) {
    static const char risky[] =
        "parameter `@k` = 2; species `=1+1` = 0.5 in [0, 9]; `=1+1`' = `@k` - `=1+1` + `-u`\n"
        "control `-u` = 0 in [0, 1]; output `+o` = 1; maximize final(`=1+1`)";
    assert_string_equal(run(risky, "--sensitivity `@k`").header, "t,'=1+1,'+o,d=1+1/d@k,d+o/d@k");
    assert_string_equal(command("sweep", risky, "--vary `@k`=1,2").header, "'@k,'=1+1,'+o,status");
    assert_string_equal(command("bifurcate", risky, "--vary `@k`=1:2").header,
                        "branch,'@k,'=1+1,stable");
    assert_succeeds(command("optimize", risky, "-o plan.csv"));
    assert_contains(read_file("plan.csv"), "t,'=1+1,'-u,'+o,lambda_=1+1\n");
    assert_near(last(run(risky, "--controls plan.csv"), "'=1+1"), 3 - 2.5 * exp(-10), 1e-5);
}

RUN_TESTS(CASE(encodings_line_ends_and_tabs), CASE(paths_with_spaces_and_accents),
          CASE(a_locale_with_a_decimal_comma), CASE(no_table_holds_a_formula))
