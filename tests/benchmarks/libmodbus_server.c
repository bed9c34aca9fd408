/* A libmodbus server with 125 registers, for many clients. Usage: libmodbus_server PORT */

#include <modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

enum { MOST_EVENTS = 64 };

static void watch(int poller, int fd) {
    struct epoll_event event = {.events = EPOLLIN, .data.fd = fd};
    epoll_ctl(poller, EPOLL_CTL_ADD, fd, &event);
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    modbus_t *server = modbus_new_tcp("127.0.0.1", atoi(argv[1]));
    modbus_mapping_t *registers = modbus_mapping_new(0, 0, MODBUS_MAX_READ_REGISTERS, 0);
    int listener = modbus_tcp_listen(server, MOST_EVENTS), poller = epoll_create1(0);
    if (listener < 0) {
        perror("listen");
        return 1;
    }
    watch(poller, listener);
    puts("listening");
    fflush(stdout);

    for (;;) {
        struct epoll_event events[MOST_EVENTS];
        int ready = epoll_wait(poller, events, MOST_EVENTS, -1);
        for (int i = 0; i < ready; i++) {
            int fd = events[i].data.fd;
            if (fd == listener) {
                watch(poller, accept(listener, NULL, NULL));
                continue;
            }
            uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
            modbus_set_socket(server, fd);
            int length = modbus_receive(server, request);
            if (length > 0) modbus_reply(server, request, length, registers);
            if (length < 0) close(fd);
        }
    }
}
