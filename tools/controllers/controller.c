/* An example controller. It prints each change of command: `move "LABEL" SPEED`, or `stop`.
 *
 *     cc -O2 -o controller controller.c -lzmq
 *     ./controller [ENDPOINT [STALE_MS]]
 */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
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
#define DRIFT 0.001 /* the most by which two clocks differ in pace */

/* A subscription, and a socket that tells of each connection that ZeroMQ makes for it. */
struct link {
    void *messages, *handshakes;
};

/* What is known of the sender's clock, in ms. No message to come was sent before `floor`. */
struct transit {
    int measured;
    double offset, updated, floor;
};

static volatile sig_atomic_t ending, suspending;

/* Put your motors here. It must not block, or nothing is left to stop them. */
static void drive(const char *command) {
    puts(command);
    fflush(stdout);
}

static double read_ms(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

/* Monotonic, and counts on while the board sleeps. */
static double now_ms(void) { return read_ms(CLOCK_BOOTTIME); }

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

/* When a message was sent, by our clock; minus infinity if only a new connection can tell. The
 * promptest so far is taken as having had no delay. A stamp before `floor`, or in the future, shows
 * that a clock was set. With nothing to compare with, see whether the dates agree. */
static double sent_ms(struct transit *transit, double stamp, double now, double stale_ms) {
    if (stamp == 0) return now; /* it has none */
    if (!isfinite(stamp)) return -INFINITY;
    int surely_fresh = now - transit->floor < stale_ms;
    double sent = surely_fresh ? now : stamp + now - read_ms(CLOCK_REALTIME);
    double elapsed = now - transit->updated < stale_ms ? now - transit->updated : stale_ms;
    if (transit->measured) sent = stamp + transit->offset + DRIFT * elapsed;
    if (!(transit->floor < sent && sent < now + stale_ms)) {
        if (!surely_fresh) return -INFINITY;
        sent = now;
    }
    if (sent > now) sent = now;
    if (now - sent < stale_ms / 2) /* a longer delay never passes for drift */
        *transit = (struct transit){1, sent - stamp, now, sent};
    return sent;
}

static void set(void *socket, int option, int value) {
    zmq_setsockopt(socket, option, &value, sizeof value);
}

/* Returns whether it worked. Either way, `unsubscribe` must follow. */
static int subscribe(struct link *link, void *context, const char *endpoint) {
    static unsigned count;
    char address[32];
    int64_t limit = MAX_MESSAGE;
    void *socket = link->messages = zmq_socket(context, ZMQ_SUB);
    set(socket, ZMQ_CONFLATE, 1); /* keep only the newest */
    set(socket, ZMQ_LINGER, 0);
    set(socket, ZMQ_IPV6, strchr(endpoint, '[') != NULL);
    /* A machine that vanishes closes nothing, at whatever stage the connection is. */
    set(socket, ZMQ_CONNECT_TIMEOUT, 2000);
    set(socket, ZMQ_HANDSHAKE_IVL, 3000);
    set(socket, ZMQ_HEARTBEAT_IVL, 500);
    set(socket, ZMQ_HEARTBEAT_TIMEOUT, 1500);
    zmq_setsockopt(socket, ZMQ_MAXMSGSIZE, &limit, sizeof limit);
    zmq_setsockopt(socket, ZMQ_SUBSCRIBE, "", 0);
    snprintf(address, sizeof address, "inproc://handshakes-%u", count++);
    zmq_socket_monitor(socket, address, ZMQ_EVENT_HANDSHAKE_SUCCEEDED);
    link->handshakes = zmq_socket(context, ZMQ_PAIR);
    if (zmq_connect(link->handshakes, address) == 0 && zmq_connect(socket, endpoint) == 0) return 1;
    fprintf(stderr, "error: Cannot connect to '%s': %s. Write it like " ENDPOINT ".\n", endpoint,
            zmq_strerror(zmq_errno()));
    return 0;
}

static void unsubscribe(struct link *link) {
    zmq_socket_monitor(link->messages, NULL, 0);
    zmq_close(link->messages);
    zmq_close(link->handshakes);
}

/* Obeys one subscription, until a signal comes or old messages may be on their way. Those wait in
 * the kernel or the network, where ZMQ_CONFLATE does not reach: only a new connection holds none.
 *
 * ZeroMQ does not say when a message came. It was after a poll last found nothing. */
static void obey(struct link *link, struct transit *transit, double stale_ms) {
    static char message[MAX_MESSAGE + 1];
    char current[MAX_COMMAND] = STOP, wanted[MAX_COMMAND] = STOP;
    double seen_empty = transit->floor, expires = 0;
    zmq_pollitem_t items[] = {{.socket = link->handshakes, .events = ZMQ_POLLIN},
                              {.socket = link->messages, .events = ZMQ_POLLIN}};
    while (!ending && !suspending) {
        double began = now_ms();
        int ready = zmq_poll(items, 2, POLL_MS);
        int size = ready > 0 ? zmq_recv(link->messages, message, MAX_MESSAGE, ZMQ_DONTWAIT) : -1;
        double now = now_ms();
        if (now - seen_empty >= stale_ms) break; /* we were slow or suspended */
        if (size >= 0) {
            message[size <= MAX_MESSAGE ? size : 0] = '\0';
            double stamp = 1e3 * strtod(value_of(message, "\"time\""), NULL);
            double sent = sent_ms(transit, stamp, now, stale_ms);
            /* To start takes a prompter link than to go on, or one at the limit would stutter. */
            if (now - sent >= (now < expires ? stale_ms : stale_ms / 2)) break;
            interpret(message, wanted);
            expires = (sent < seen_empty ? sent : seen_empty) + stale_ms;
        } else if (ready > 0) { /* a publisher keeps nothing for a connection yet to be made */
            while (zmq_recv(link->handshakes, message, MAX_MESSAGE, ZMQ_DONTWAIT) >= 0) continue;
            if (transit->floor < seen_empty) transit->floor = seen_empty;
        } else if (ready == 0) {
            seen_empty = began;
        }
        if (now_ms() >= expires) strcpy(wanted, STOP);
        if (strcmp(wanted, current) != 0) drive(strcpy(current, wanted));
    }
    if (ending || strcmp(current, STOP) != 0) drive(STOP);
}

/* Returns the exit status. */
static int follow(void *context, const char *endpoint, double stale_ms) {
    struct transit transit = {0};
    for (int first = 1; !ending; first = 0) {
        struct link link;
        transit.floor = now_ms();
        int subscribed = subscribe(&link, context, endpoint);
        if (subscribed && first) drive(STOP);
        if (subscribed) obey(&link, &transit, stale_ms);
        unsubscribe(&link);
        if (!subscribed) return first ? 2 : 1;
        if (suspending && !ending) raise(SIGSTOP);
        suspending = 0;
    }
    return 0;
}

static void end(int number) { ending = number; }

static void suspend(int number) { suspending = number; }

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
    sigaction(SIGQUIT, &action, NULL);
    sigaction(SIGPIPE, &action, NULL);
    sigaction(SIGTSTP, &(struct sigaction){.sa_handler = suspend}, NULL); /* Ctrl-Z */
    signal(SIGTTOU, SIG_IGN); /* or printing in the background may suspend it */

    void *context = zmq_ctx_new();
    int status = follow(context, argc > 1 ? argv[1] : ENDPOINT, stale_ms);
    zmq_ctx_term(context);
    return status;
}
