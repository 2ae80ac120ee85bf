/* The build defines LYAPKIT_VERSION, and gives these names the bundled library's prefix. */
char *openblas_get_config(void);
int openblas_get_num_threads(void);
