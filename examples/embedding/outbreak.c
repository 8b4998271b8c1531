// How does an outbreak's size depend on the contact rate? A model called from C:
//
//     bioc ../epidemics/influenza.bio --emit shared -o libinfluenza.so
//     cc outbreak.c -L. -linfluenza -Wl,-rpath,'$ORIGIN' -o outbreak && ./outbreak
#include <bioc.h>
#include <stdbool.h>
#include <stdio.h>

enum { TIME, S, I, R, COLUMNS };

static bool show_outbreak(BiocModel *model, double beta) {
    const double end = 200, start[] = {762, 1, 0};
    double row[COLUMNS], jacobian[3][3];
    if (bioc_set(model, "beta", beta) || bioc_run(model, &end, 1, row, NULL) ||
        bioc_jacobian(model, 0, start, &jacobian[0][0]))
        return false;
    printf("%g,%.9g,%.9g\n", beta, jacobian[1][1], row[R]);
    return true;
}

int main(void) {
    BiocModel *model = bioc_open();
    bool sound = model != NULL;
    puts("beta,early_growth,cases");
    for (int i = 1; sound && i <= 4; i++)
        sound = show_outbreak(model, i * 1e-3);
    if (!sound)
        fprintf(stderr, "%s\n", model ? bioc_error(model) : "out of memory");
    bioc_close(model);
    return !sound;
}
