/* An encoder that goes wrong. `crash` fails with a message. `hang FILE` never ends, and starts a child that
   would write FILE after a while. */
#include <process.h>
#include <stdio.h>
#include <string.h>
#include <windows.h>

int main(int count, char **arguments) {
    if (count > 2 && strcmp(arguments[1], "hang") == 0) {
        _spawnl(_P_NOWAIT, arguments[0], "faulty", "child", arguments[2], NULL);
        Sleep(INFINITE);
    }
    if (count > 2 && strcmp(arguments[1], "child") == 0) {
        puts("the child runs");
        fflush(stdout);
        Sleep(5000);
        return fclose(fopen(arguments[2], "w"));
    }
    fputs("out of ideas\n", stderr);
    return 3;
}
