int run_core_tests(void);

int main(void) { return run_core_tests(); }
