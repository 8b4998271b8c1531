add_executable(bench_bioc time_bioc.c)
target_link_libraries(bench_bioc PRIVATE compiler)

add_executable(bench_rates time_rates.c)
target_link_libraries(bench_rates PRIVATE compiler)

add_executable(bench_gsl time_gsl.c)
target_link_libraries(bench_gsl PRIVATE runtime)
target_compile_options(bench_gsl PRIVATE -O3 -march=native -ffp-contract=fast)

add_custom_target(bench_programs DEPENDS bioc bench_bioc bench_rates bench_gsl)
