#include "runtime/commands/stored.h"

const Kernel *bio_stored_kernel(void *provider, size_t id) {
    return ((const Kernel *const *)provider)[id];
}

bool stored_model_runs_here(Error *error) {
    return bio_model.cpu <= cpu_host_level() ||
           fail(error, STATUS_FILE,
                "this model was built for a processor with %s, which this one lacks; "
                "rebuild it here, or with --cpu x86-64",
                cpu_level_name(bio_model.cpu));
}
