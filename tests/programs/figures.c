// Figures: their formats, their text, and in the terminal, where things are drawn.
#include "tests/support/programs.h"

#include <stdlib.h>
#include <unistd.h>

static const char rivals[] =
    "parameter a = 2; species x = 1, y = 0.8; x' = x*(3 - x - a*y); y' = y*(2 - x - y)";

static const char *svg(const char *name, const char *model, const char *options) {
    assert_succeeds(command(name, model, format("%s --plot figure.svg", options)));
    return read_file("figure.svg");
}

TEST(each_format_and_an_executable) {
    static const char *const starts[][2] = {
        {"it's~a.PNG", "\x89PNG"}, {"|b.pdf", "%PDF"}, {"c.svg", "<?xml"}};
    assert_succeeds(command("build", rivals, "-o model"));
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        assert_int_equal(execute("./model", format("--plot %s", starts[i][0])).rows, 201);
        assert_memory_equal(read_file(i ? starts[i][0] : "it's a.PNG"), starts[i][1], 4);
    }
    assert_fails(run(rivals, "--plot figure.jpg"), 2, ".svg, .png or .pdf");
    assert_fails(run(rivals, "--plot same.svg -o same.svg"), 2, "cannot both");
}

TEST(names_stay_text) {
    const char *figure = svg(
        "run",
        "species x = 1; x' = 1; output `a_<b>&#x41;\"'; system('touch made') @c \\n{/=9 β}` = x",
        "");
    assert_contains(figure, "a_&lt;b>&amp;\u200B#x41;\"'; system('touch made') @c \\n{/=9 β}");
    assert_null(read_file("made"));
}

TEST(without_gnuplot_the_table_is_still_written) {
    const char *path = format("%s", getenv("PATH"));
    setenv("PATH", "/nowhere", 1);
    const Outcome o = run(rivals, "--plot missing.svg"), plain = run(rivals, "--plot -");
    setenv("PATH", path, 1);
    assert_fails(o, 1, "gnuplot-nox");
    assert_int_equal(o.rows, 201);
    assert_null(read_file("missing.svg"));
    assert_succeeds(plain);
}

TEST(each_kind_has_its_parts) {
    static const char spots[] = "space x in [0, 9], grid = 20; species u = 1 + cos(x)/9, v = 1; u' "
                                "= u^2/v - u; v' = 2*(u^2 - v); diffusion u = 0.1, v = 9";
    static const char *const cases[][5] = {
        {"phase", rivals, "", ">into a saddle<", ">y' = 0<"},
        {"phase", "species N = 0.5; N' = N*(1 - N)", "", ">N'<", ">unstable<"},
        {"phase", "species N = 0.5; next N = 3*N*(1 - N)", "", ">next N<", ">N<"},
        {"phase",
         "species S = 9, I = 1, R = 0; S -> I @ S*I/(S + I + R); I -> R @ I/3; R -> S @ R/9",
         "S I --start S=5,I=4", ">S' = 0<", ">stable<"},
        {"bifurcate", rivals, "--vary a=0.5:3", ">branch<", ">unstable<"},
        {"run", spots, "", "<image", ">v<"},
        {"equilibria", spots, "", ">growth rate<", ">wavenumber<"},
        {"run",
         "space x in [0,1], grid = 9; space y in [0,1], grid = 9; species u = x*y; diffusion u=1",
         "--to 2", "<image", ">t = 1<"},
        {"run", "species x = 1; x' = -3*x", "--log", ">10⁻¹²<", ">x<"},
        {"cycle", "species x = 1, y = 0; x' = y; y' = -x", "", ">12<", ">y<"},
        {"fit", rivals, "data.csv --estimate a", ">data - fit<", ">fit<"},
        {"optimize", "species x = 1; control u = 0; x' = u; minimize integral(x^2 + u^2)", "",
         ">u<", ">x<"}};
    write_file("data.csv", "t,x\n1,1.2\n2,1.5\n");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *figure = svg(cases[i][0], cases[i][1], cases[i][2]);
        assert_contains(figure, cases[i][3]);
        assert_contains(figure, cases[i][4]);
        assert_succeeds(command(cases[i][0], cases[i][1], format("%s --plot -", cases[i][2])));
    }
    assert_fails(command("phase", "species x = 1, y = 0, z = 1; x' = z; y' = x; z' = -y", ""), 0,
                 "projection");
    assert_fails(command("phase", spots, ""), 1, "space");
    assert_fails(command("phase", rivals, "x a"), 2, "'a'");
}

// The place of a character in a plot of 80 by 24, as shares of the axes.
static void find_mark(const char *plot, char mark, double *across, double *up) {
    const char *at = strchr(plot, mark), *start = at, *bottom = strstr(plot, "\n         +") + 10;
    double above = -1, below = -1;
    while (start[-1] != '\n')
        start--;
    for (const char *each = plot; each < bottom; each++)
        *(each < at ? &above : &below) += *each == '\n';
    *across = ((double)(at - start) - 9.5) / (double)(strspn(bottom, "+-") - 1);
    *up = (below + 0.5) / (above + below + 1);
}

TEST(the_terminal_draws_things_in_their_places) {
    double across, up;
    setenv("LC_ALL", "C", 1);
    const Outcome o =
        command("phase", "species x = 1 in [0, 10], y = 0.8 in [0, 4]; x' = x - 7; y' = 1 - y", "");
    find_mark(o.out, 'X', &across, &up);
    assert_within(across, 0.7, 0.03);
    assert_within(up, 0.25, 0.05);
    assert_contains(run("species x = 1; x' = 2", "--plot -").out, "At t = 10: x = 21");
    assert_fails(run("species x = 1; x' = x^2", "--plot -"), 3, "'x'");
    assert_contains(run("species x = 0; x' = 0", "--plot - --log --to 0").out, "x = 0");
}

RUN_TESTS(CASE(each_format_and_an_executable), CASE(names_stay_text),
          CASE(without_gnuplot_the_table_is_still_written), CASE(each_kind_has_its_parts),
          CASE(the_terminal_draws_things_in_their_places))
