#include "runtime/integrate/bdf_vectors.h"

#include "runtime/base/vector.h"

#include <nvector/nvector_serial.h>
#include <stdlib.h>

typedef struct {
    struct _generic_N_Vector vector;
    struct _N_VectorContent_Serial content;
    VectorQueue *queue;
} Queued;

static void flush(VectorQueue *queue) {
    enum { BLOCK = 384 };
    for (size_t first = 0; first < queue->n && queue->count; first += BLOCK) {
        const size_t n = queue->n - first < BLOCK ? queue->n - first : BLOCK;
        for (const QueuedSum *sum = queue->sums; sum < queue->sums + queue->count; sum++)
            if (sum->y)
                vector_sum(sum->out + first, sum->a, sum->x + first, sum->b, sum->y + first, n);
            else if (sum->x)
                vector_scale(sum->out + first, sum->a, sum->x + first, n);
            else
                vector_fill(sum->out + first, sum->a, n);
    }
    queue->count = 0;
}

static N_Vector ready(N_Vector vector) {
    flush(((Queued *)vector)->queue);
    return vector;
}

double *bdf_vector_data(N_Vector vector) {
    return NV_DATA_S(ready(vector));
}

static void linear_sum(double a, N_Vector x, double b, N_Vector y, N_Vector out) {
    VectorQueue *queue = ((Queued *)out)->queue;
    if (queue->count == MOST_QUEUED)
        flush(queue);
    queue->sums[queue->count++] =
        (QueuedSum){a, b, NV_DATA_S(out), x ? NV_DATA_S(x) : NULL, y ? NV_DATA_S(y) : NULL};
}

static void scale(double a, N_Vector x, N_Vector out) {
    linear_sum(a, x, 0, NULL, out);
}

static void fill(double value, N_Vector out) {
    linear_sum(value, NULL, 0, NULL, out);
}

static double norm(N_Vector x, N_Vector weights) {
    return vector_largest_product(bdf_vector_data(x), NV_DATA_S(weights), (size_t)NV_LENGTH_S(x));
}

// The rest are SUNDIALS's own, once the queue is empty.
static void multiply(N_Vector x, N_Vector y, N_Vector out) {
    N_VProd_Serial(ready(x), y, out);
}

static void divide(N_Vector x, N_Vector y, N_Vector out) {
    N_VDiv_Serial(ready(x), y, out);
}

static void take_sizes(N_Vector x, N_Vector out) {
    N_VAbs_Serial(ready(x), out);
}

static void invert(N_Vector x, N_Vector out) {
    N_VInv_Serial(ready(x), out);
}

static void add_constant(N_Vector x, double b, N_Vector out) {
    N_VAddConst_Serial(ready(x), b, out);
}

static double dot(N_Vector x, N_Vector y) {
    return N_VDotProd_Serial(ready(x), y);
}

static double largest(N_Vector x) {
    return N_VMaxNorm_Serial(ready(x));
}

static void destroy(N_Vector vector) {
    free(bdf_vector_data(vector));
    free(vector);
}

static N_Vector allocate(VectorQueue *queue, SUNContext context) {
    enum { LINE = 64 };
    Queued *made = malloc(sizeof *made);
    double *data = aligned_alloc(LINE, (queue->n * sizeof(double) / LINE + 1) * LINE);
    if (!made || !data) {
        free(made);
        free(data);
        return NULL;
    }
    *made = (Queued){
        {&made->content, &queue->own, context}, {(sunindextype)queue->n, SUNFALSE, data}, queue};
    return &made->vector;
}

static N_Vector duplicate(N_Vector model) {
    return allocate(((Queued *)model)->queue, model->sunctx);
}

N_Vector bdf_vector_new(VectorQueue *queue, size_t n, SUNContext context) {
    queue->n = n;
    queue->own = (struct _generic_N_Vector_Ops){.nvgetvectorid = N_VGetVectorID_Serial,
                                                .nvclone = duplicate,
                                                .nvdestroy = destroy,
                                                .nvgetlength = N_VGetLength_Serial,
                                                .nvlinearsum = linear_sum,
                                                .nvconst = fill,
                                                .nvprod = multiply,
                                                .nvdiv = divide,
                                                .nvscale = scale,
                                                .nvabs = take_sizes,
                                                .nvinv = invert,
                                                .nvaddconst = add_constant,
                                                .nvdotprod = dot,
                                                .nvmaxnorm = largest,
                                                .nvwrmsnorm = norm};
    return allocate(queue, context);
}
