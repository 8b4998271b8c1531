// MPI's default handler ends the job on any error.
#include "runtime/ensemble/cluster.h"

#include <mpi.h>

static bool start(size_t *rank, size_t *ranks) {
    int provided, own, count;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &own);
    MPI_Comm_size(MPI_COMM_WORLD, &count);
    *rank = (size_t)own;
    *ranks = (size_t)count;
    return provided >= MPI_THREAD_SERIALIZED;
}

static void send_bytes(const void *bytes, size_t size) {
    MPI_Send(bytes, (int)size, MPI_BYTE, 0, 0, MPI_COMM_WORLD);
}

static void receive_bytes(size_t rank, void *bytes, size_t size) {
    MPI_Recv(bytes, (int)size, MPI_BYTE, (int)rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
}

static void finish(void) {
    MPI_Finalize();
}

static void abort_all(int status) {
    MPI_Abort(MPI_COMM_WORLD, status);
}

const Cluster bio_cluster = {start, send_bytes, receive_bytes, finish, abort_all};
