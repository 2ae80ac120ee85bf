/* OpenBLAS's complex Schur form calls csqrt from Windows's C runtime, which Wine 8 lacks. This
 * points that entry of OpenBLAS's import table at MinGW's function. */
#include <complex.h>
#include <string.h>
#include <windows.h>

__attribute__((constructor)) static void supply_csqrt(void)
{
    char *base = (char *)GetModuleHandleA("scipy_openblas.dll");
    IMAGE_NT_HEADERS *headers = (void *)(base + ((IMAGE_DOS_HEADER *)base)->e_lfanew);
    DWORD start = headers->OptionalHeader.DataDirectory[IMAGE_DIRECTORY_ENTRY_IMPORT].VirtualAddress;
    for (IMAGE_IMPORT_DESCRIPTOR *library = (void *)(base + start); library->Name; library++) {
        ULONGLONG *names = (void *)(base + library->OriginalFirstThunk);
        void **addresses = (void *)(base + library->FirstThunk);
        for (; *names; names++, addresses++) {
            IMAGE_IMPORT_BY_NAME *import = (void *)(base + *names);
            DWORD protection;
            if (!IMAGE_SNAP_BY_ORDINAL(*names) && strcmp(import->Name, "csqrt") == 0
                && VirtualProtect(addresses, sizeof *addresses, PAGE_READWRITE, &protection))
                *addresses = csqrt;
        }
    }
}
