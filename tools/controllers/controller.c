/* An example controller. It prints each change of command: `move "LABEL" SPEED`, or `stop`.
 *
 *     cc -O2 -o controller controller.c -lzmq
 *     ./controller [ENDPOINT [STALE_MS]]
 */
#define _POSIX_C_SOURCE 200809L
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <zmq.h>

#define ENDPOINT "tcp://127.0.0.1:5750"
#define STOP "stop"
/* POLL_MS must be shorter than the time between two decisions, or none counts as fresh. */
enum { POLL_MS = 5, MAX_MESSAGE = 1 << 16, MAX_COMMAND = 1024 };

static volatile sig_atomic_t ending;

/* Put your motors here. It must not block, or nothing is left to stop them. */
static void drive(const char *command) {
    puts(command);
    fflush(stdout);
}

static double now_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_BOOTTIME, &now); /* monotonic, and counts on while the board sleeps */
    return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

/* The quote that closes the JSON string at `text`, or NULL. */
static const char *closing_quote(const char *text) {
    for (text++; *text && *text != '"'; text++)
        if (*text == '\\' && text[1]) text++;
    return *text ? text : NULL;
}

static const char *skip_space(const char *text) { return text + strspn(text, " \t\r\n"); }

/* Where the value of a top-level key starts, or "" if it is absent or the object is cut short.
 * A plain search would also find class names, in labels and as keys of "probabilities". */
static const char *value_of(const char *json, const char *quoted_key) {
    const char *value = "";
    int depth = 0;
    for (const char *at = json; *at; at++) {
        if (*at == '{' || *at == '[') {
            depth++;
        } else if (*at == '}' || *at == ']') {
            if (--depth == 0) return value;
        } else if (*at == '"') {
            int matches = depth == 1 && strncmp(at, quoted_key, strlen(quoted_key)) == 0;
            if (!(at = closing_quote(at))) break;
            const char *next = skip_space(at + 1);
            if (matches && *next == ':') value = skip_space(next + 1);
        }
    }
    return "";
}

/* Anything but a whole, valid order to move is a stop. The label keeps its JSON escapes. */
static void interpret(const char *json, char command[MAX_COMMAND]) {
    const char *label = value_of(json, "\"label\"");
    double speed = strtod(value_of(json, "\"speed\""), NULL);
    int ok = strncmp(value_of(json, "\"state\""), "\"ok\"", 4) == 0;
    if (ok && *label == '"' && speed > 0 && speed <= 1) {
        int length = (int)(closing_quote(label) - label) + 1;
        if (snprintf(command, MAX_COMMAND, "move %.*s %.2f", length, label, speed) < MAX_COMMAND)
            return;
    }
    strcpy(command, STOP);
}

static void *subscribe(void *context, const char *endpoint) {
    void *socket = zmq_socket(context, ZMQ_SUB);
    int yes = 1, linger = 0, ipv6 = strchr(endpoint, '[') != NULL;
    int64_t limit = MAX_MESSAGE;
    zmq_setsockopt(socket, ZMQ_CONFLATE, &yes, sizeof yes); /* keep only the newest */
    zmq_setsockopt(socket, ZMQ_LINGER, &linger, sizeof linger);
    zmq_setsockopt(socket, ZMQ_IPV6, &ipv6, sizeof ipv6);
    zmq_setsockopt(socket, ZMQ_MAXMSGSIZE, &limit, sizeof limit);
    zmq_setsockopt(socket, ZMQ_SUBSCRIBE, "", 0);
    if (zmq_connect(socket, endpoint) == 0) return socket;
    fprintf(stderr, "error: Cannot connect to '%s': %s. Write it like " ENDPOINT ".\n", endpoint,
            zmq_strerror(zmq_errno()));
    zmq_close(socket);
    return NULL;
}

/* ZeroMQ does not say when a message came. It was after a poll last found nothing, so its age is
 * counted from then. Returns the exit status. */
static int follow(void *context, const char *endpoint, double stale_ms) {
    static char message[MAX_MESSAGE + 1];
    char current[MAX_COMMAND] = STOP, wanted[MAX_COMMAND] = STOP;
    double seen_empty = now_ms(), expires = 0;
    void *socket = subscribe(context, endpoint);
    if (!socket) return 2;
    drive(STOP);
    while (socket && !ending) {
        double began = now_ms();
        int ready = zmq_poll(&(zmq_pollitem_t){.socket = socket, .events = ZMQ_POLLIN}, 1, POLL_MS);
        int size = ready > 0 ? zmq_recv(socket, message, MAX_MESSAGE, ZMQ_DONTWAIT) : -1;
        if (now_ms() - seen_empty >= stale_ms) {
            /* We were slow or suspended. More old messages may wait in the kernel, where
             * ZMQ_CONFLATE does not reach, and only a new connection is sure to hold none. */
            zmq_close(socket);
            seen_empty = now_ms();
            socket = subscribe(context, endpoint);
        } else if (size >= 0) {
            message[size <= MAX_MESSAGE ? size : 0] = '\0';
            interpret(message, wanted);
            expires = seen_empty + stale_ms;
        } else if (ready == 0) {
            seen_empty = began;
        }
        if (now_ms() >= expires) strcpy(wanted, STOP);
        if (strcmp(wanted, current) != 0) drive(strcpy(current, wanted));
    }
    drive(STOP);
    zmq_close(socket);
    return ending ? 0 : 1;
}

static void end(int number) { ending = number; }

int main(int argc, char **argv) {
    char *rest = "";
    double stale_ms = argc > 2 ? strtod(argv[2], &rest) : 300;
    if (argc > 3 || (argc > 1 && argv[1][0] == '-')) {
        fprintf(stderr, "usage: %s [ENDPOINT [STALE_MS]]\n", argv[0]);
        return 2;
    }
    if (*rest || !(stale_ms >= 20 && stale_ms <= 60000)) {
        fprintf(stderr, "error: STALE_MS cannot be '%s'. Give 20 to 60000.\n", argv[2]);
        return 2;
    }
    struct sigaction action = {.sa_handler = end};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGHUP, &action, NULL);

    void *context = zmq_ctx_new();
    int status = follow(context, argc > 1 ? argv[1] : ENDPOINT, stale_ms);
    zmq_ctx_term(context);
    return status;
}
