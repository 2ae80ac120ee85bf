/* The argument names the kernel set that must be in use. */
int run_core_tests(const char *kernels);

int main(int count, char **arguments) { return count != 2 || run_core_tests(arguments[1]); }
