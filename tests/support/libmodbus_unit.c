/* A libmodbus server at address 1, whose tables are a file that the test maps too.
 *
 * Usage: libmodbus_unit FILE PORT [changing]
 * PORT is a TCP port on loopback, or 0 for RTU on a new pseudo-terminal. It prints the name that reaches it.
 * With `changing`, each holding register counts the times that it has been read.
 */

#include <fcntl.h>
#include <modbus.h>
#include <pty.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <unistd.h>

enum { SIZE = 1024 };

struct tables {
    uint16_t holding[SIZE], input[SIZE];
    uint8_t coil[SIZE], discrete[SIZE];
};

static int serve(modbus_t *server, modbus_mapping_t *mapping, int changing) {
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH], *pdu = request + modbus_get_header_length(server);
    int length = modbus_receive(server, request);
    if (length <= 0) return length;
    if (changing && pdu[0] == MODBUS_FC_READ_HOLDING_REGISTERS) {
        int start = pdu[1] << 8 | pdu[2], stop = start + (pdu[3] << 8 | pdu[4]);
        for (int address = start; address < stop && address < SIZE; address++) mapping->tab_registers[address]++;
    }
    return modbus_reply(server, request, length, mapping);
}

static int serve_rtu(modbus_mapping_t *mapping, int changing) {
    int ours, theirs;
    struct termios raw = {0};
    cfmakeraw(&raw);
    cfsetspeed(&raw, B9600);
    if (openpty(&ours, &theirs, NULL, &raw, NULL) < 0) return 1;
    modbus_t *server = modbus_new_rtu("unused", 9600, 'N', 8, 1);
    modbus_set_slave(server, 1);
    modbus_set_socket(server, ours);
    printf("%s\n", ttyname(theirs));
    for (;;) serve(server, mapping, changing);
}

static int serve_tcp(modbus_mapping_t *mapping, int changing, int port) {
    modbus_t *server = modbus_new_tcp("127.0.0.1", port);
    int listener = modbus_tcp_listen(server, 8);
    if (listener < 0) return 1;
    printf("socket://127.0.0.1:%d\n", port);
    fd_set watched;
    FD_ZERO(&watched);
    FD_SET(listener, &watched);
    for (;;) {
        fd_set ready = watched;
        select(FD_SETSIZE, &ready, NULL, NULL, NULL);
        for (int fd = 0; fd < FD_SETSIZE; fd++) {
            if (!FD_ISSET(fd, &ready)) continue;
            modbus_set_socket(server, fd);
            if (fd == listener) {
                int client = accept(listener, NULL, NULL);
                if (client >= 0) FD_SET(client, &watched);
            } else if (serve(server, mapping, changing) < 0) {
                close(fd);
                FD_CLR(fd, &watched);
            }
        }
    }
}

int main(int argc, char **argv) {
    if (argc < 3) return 2;
    setlinebuf(stdout);
    struct tables *tables = mmap(NULL, sizeof *tables, PROT_READ | PROT_WRITE, MAP_SHARED, open(argv[1], O_RDWR), 0);
    if (tables == MAP_FAILED) return 1;
    modbus_mapping_t mapping = {
        .nb_registers = SIZE, .tab_registers = tables->holding,
        .nb_input_registers = SIZE, .tab_input_registers = tables->input,
        .nb_bits = SIZE, .tab_bits = tables->coil,
        .nb_input_bits = SIZE, .tab_input_bits = tables->discrete,
    };
    int port = atoi(argv[2]);
    return port ? serve_tcp(&mapping, argc > 3, port) : serve_rtu(&mapping, argc > 3);
}
