/* Each client reads 125 registers of unit 1, again as soon as it has the reply. Prints the count of good replies.
   Usage: load PORT CLIENTS MILLISECONDS */

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum { MOST_CLIENTS = 64, REPLY_LENGTH = 259, REPLY_WITHIN_MS = 5000 };

struct client {
    int fd, received;
    uint16_t transaction;
    uint8_t reply[REPLY_LENGTH];
};

static void require(int condition, const char *problem) {
    if (condition) return;
    fprintf(stderr, "%s\n", problem);
    exit(1);
}

static double now_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

static void ask(struct client *client) {
    uint16_t id = ++client->transaction;
    uint8_t request[] = {id >> 8, id, 0, 0, 0, 6, 1, 3, 0, 0, 0, 125};
    client->received = 0;
    require(write(client->fd, request, sizeof request) == sizeof request, "cannot send");
}

/* Whether the reply is now whole. */
static int receive(struct client *client) {
    uint16_t id = client->transaction;
    uint8_t header[] = {id >> 8, id, 0, 0, 0, 253, 1, 3, 250};
    ssize_t count = read(client->fd, client->reply + client->received, REPLY_LENGTH - client->received);
    require(count > 0, "the server closed the connection");
    client->received += count;
    require(client->received < (int)sizeof header || !memcmp(client->reply, header, sizeof header), "a wrong reply");
    return client->received == REPLY_LENGTH;
}

static void join(struct client *client, int port, int poller) {
    struct sockaddr_in server = {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = client};
    int on = 1;
    client->fd = socket(AF_INET, SOCK_STREAM, 0);
    setsockopt(client->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    require(connect(client->fd, (struct sockaddr *)&server, sizeof server) == 0, "cannot connect");
    epoll_ctl(poller, EPOLL_CTL_ADD, client->fd, &event);
    ask(client);
}

int main(int argc, char **argv) {
    static struct client clients[MOST_CLIENTS];
    require(argc == 4 && atoi(argv[2]) <= MOST_CLIENTS, "usage: load PORT CLIENTS MILLISECONDS");
    int waiting = atoi(argv[2]), poller = epoll_create1(0);
    for (int i = 0; i < waiting; i++) join(&clients[i], atoi(argv[1]), poller);

    long replies = 0;
    double end = now_ms() + atoi(argv[3]);
    while (waiting) {
        struct epoll_event events[MOST_CLIENTS];
        int ready = epoll_wait(poller, events, MOST_CLIENTS, REPLY_WITHIN_MS), again = now_ms() < end;
        require(ready > 0, "no reply");
        for (int i = 0; i < ready; i++) {
            if (!receive(events[i].data.ptr)) continue;
            replies++;
            if (again) ask(events[i].data.ptr);
            else waiting--;
        }
    }
    printf("%ld\n", replies);
    return 0;
}
