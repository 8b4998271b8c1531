// Each tableau and interpolant against the order conditions: for every rooted tree, the method's
// elementary weight must equal that of the true solution (Butcher).
#include "runtime/integrate/method.h"
#include "tests/support/harness.h"

typedef struct {
    unsigned order;
    double density;
    size_t last_child; // subtrees are added in order, so that each tree arises once
    size_t children;
    double product[MOST_STAGES]; // over the children, of their weights in each stage's state
    double stage[MOST_STAGES];   // the tree's weight in each stage
} Tree;

static double dot(const double *a, const double *b, size_t count) {
    double sum = 0;
    for (size_t j = 0; j < count; j++)
        sum += a[j] * b[j];
    return sum;
}

// In a Rosenbrock stage, J*k adds the weight of a tree's only child.
static void solve_stages(const Tableau *tableau, Tree *tree, const Tree *only_child) {
    for (size_t s = 0; s < tableau->dense_stages; s++)
        tree->stage[s] =
            tableau->gamma == 0
                ? tree->product[s]
                : tableau->gamma * (tree->product[s] + dot(tableau->coupling[s], tree->stage, s) +
                                    (only_child ? only_child->stage[s] : 0));
}

static Tree graft(const Tableau *tableau, const Tree *trunk, const Tree *branch, size_t number) {
    const unsigned order = trunk->order + branch->order;
    Tree tree = {order, trunk->density / trunk->order * order * branch->density, number,
                 trunk->children + 1};
    for (size_t s = 0; s < tableau->dense_stages; s++)
        tree.product[s] = trunk->product[s] * dot(tableau->a[s], branch->stage, s);
    solve_stages(tableau, &tree, tree.children == 1 ? branch : NULL);
    return tree;
}

static size_t grow_trees(const Tableau *tableau, unsigned highest, Tree *trees) {
    size_t count = 1;
    trees[0] = (Tree){1, 1};
    for (size_t s = 0; s < MOST_STAGES; s++)
        trees[0].product[s] = 1;
    solve_stages(tableau, &trees[0], NULL);
    for (unsigned order = 2; order <= highest; order++)
        for (size_t trunk = 0, known = count; trunk < known; trunk++)
            for (size_t branch = trees[trunk].last_child; branch < known; branch++)
                if (trees[trunk].order + trees[branch].order == order)
                    trees[count++] = graft(tableau, &trees[trunk], &trees[branch], branch);
    return count;
}

static void check_tree(const Method *method, unsigned dense_order, const Tree *tree) {
    const Tableau *tableau = method->tableau;
    const size_t stages = tableau->stages, result = stages - (tableau->gamma == 0);
    assert_within(dot(tableau->a[result], tree->stage, result), 1 / tree->density, 2e-13);
    for (unsigned d = 0; d < tableau->degree && tree->order <= dense_order; d++)
        assert_within(dot(tableau->dense[d], tree->stage, tableau->dense_stages),
                      d + 1 == tree->order ? 1 / tree->density : 0, 1e-10);
    if (tree->order < (tableau->coarse_error[0] != 0 ? 6 : method->error_power))
        assert_within(dot(tableau->error, tree->stage, stages), 0, 2e-13);
    if (tree->order < 4)
        assert_within(dot(tableau->coarse_error, tree->stage, stages), 0, 2e-13);
}

TEST(order_conditions) {
    static const unsigned dense_orders[METHOD_SLOTS] = {1, 2, 2, 2, 3, 3, 4, 4, 7, 4};
    static const size_t tree_counts[] = {0, 1, 2, 4, 8, 17, 37, 85, 200};
    Tree *trees = NEW(test_arena(), Tree, 200);
    for (size_t id = 0; id < METHOD_SLOTS; id++) {
        const Method *method = &methods[id];
        set_context(method->name);
        const size_t count = grow_trees(method->tableau, method->order, trees);
        assert_int_equal(count, tree_counts[method->order]);
        for (size_t i = 0; i < count; i++)
            check_tree(method, dense_orders[id], &trees[i]);
        for (size_t s = 0; s < method->tableau->dense_stages; s++) {
            assert_within(dot(method->tableau->a[s], trees[0].stage, s), method->tableau->c[s],
                          1e-13);
            if (method->tableau->gamma != 0)
                assert_within(method->tableau->drift[s], trees[0].stage[s], 1e-13);
        }
    }
}

RUN_TESTS(CASE(order_conditions))
