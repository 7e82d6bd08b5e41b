/* The same work on Qpid Proton: encode, send, decode, check and accept.
 *
 *   proton receive SIZE CREDIT
 *   proton send SIZE IN_FLIGHT PORT
 *
 * Proton's connection driver runs over one socket with no-delay on, with no locks or threads.
 */

#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <proton/connection.h>
#include <proton/connection_driver.h>
#include <proton/delivery.h>
#include <proton/link.h>
#include <proton/message.h>
#include <proton/session.h>
#include <proton/transport.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static const double WARM_UP = 1.5, DURATION = 1;

static size_t size, capacity;
static uint32_t limit, sent, accepted, received;
static char *body, *encoded;
static pn_message_t *message;

static void require(bool condition, const char *problem) {
  if (condition) return;
  fprintf(stderr, "proton: %s\n", problem);
  exit(1);
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static void fill(pn_link_t *sender) {
  while (pn_link_credit(sender) > 0 && sent - accepted < limit) {
    uint32_t number = htonl(sent++);
    size_t length = capacity;
    memcpy(body, &number, 4);
    pn_message_clear(message);
    pn_message_set_inferred(message, true);
    pn_data_put_binary(pn_message_body(message), pn_bytes(size, body));
    require(pn_message_encode(message, encoded, &length) == 0, "cannot encode");
    pn_delivery(sender, pn_dtag((char *)&number, 4));
    pn_link_send(sender, encoded, length);
    pn_link_advance(sender);
  }
}

static void take(pn_link_t *receiver, pn_delivery_t *delivery) {
  ssize_t length = pn_link_recv(receiver, encoded, capacity);
  require(pn_message_decode(message, encoded, length) == 0, "cannot decode");
  pn_data_t *data = pn_message_body(message);
  pn_data_next(data);
  pn_bytes_t bytes = pn_data_get_binary(data);
  uint32_t number = htonl(received++);
  require(bytes.size == size && memcmp(bytes.start, &number, 4) == 0, "a message is wrong");
  for (size_t at = 4; at < size; at += size > 4096 ? 4096 : 1) {
    require((unsigned char)bytes.start[at] == at % 251, "a body is wrong");
  }
  pn_delivery_update(delivery, PN_ACCEPTED);
  pn_delivery_settle(delivery);
  uint32_t credit = pn_link_credit(receiver);
  if (credit <= limit * 3 / 4) pn_link_flow(receiver, limit - credit);
}

static void handle(pn_event_t *event, bool sending) {
  pn_link_t *link = pn_event_link(event);
  pn_delivery_t *delivery = pn_event_delivery(event);
  switch (pn_event_type(event)) {
  case PN_SESSION_REMOTE_OPEN:
    if (!sending) pn_session_open(pn_event_session(event));
    break;
  case PN_LINK_REMOTE_OPEN:
    if (sending) break;
    pn_link_open(link);
    pn_link_flow(link, limit);
    break;
  case PN_LINK_FLOW:
    if (sending) fill(link);
    break;
  case PN_DELIVERY:
    if (sending && pn_delivery_remote_state(delivery) == PN_ACCEPTED) {
      pn_delivery_settle(delivery);
      accepted++;
      fill(link);
    } else if (!sending && pn_delivery_readable(delivery) && !pn_delivery_partial(delivery)) {
      take(link, delivery);
    }
    break;
  default:
    break;
  }
}

static int open_socket(bool sending, int port) {
  struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  socklen_t length = sizeof address;
  int fd = socket(AF_INET, SOCK_STREAM, 0), on = 1;
  if (sending) {
    require(connect(fd, (struct sockaddr *)&address, length) == 0, "cannot connect");
  } else {
    require(bind(fd, (struct sockaddr *)&address, length) == 0 && listen(fd, 1) == 0, "cannot listen");
    getsockname(fd, (struct sockaddr *)&address, &length);
    printf("%d\n", ntohs(address.sin_port));
    fflush(stdout);
    struct pollfd waits[] = {{fd, POLLIN}, {STDIN_FILENO, POLLIN}};
    if (poll(waits, 2, -1) < 0 || waits[1].revents) exit(0);
    fd = accept(fd, NULL, NULL);
  }
  setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  return fd;
}

/* Writes what it can, and reads once. Returns false when the peer has gone. */
static bool exchange(pn_connection_driver_t *driver, int fd) {
  pn_bytes_t out;
  while ((out = pn_connection_driver_write_buffer(driver)).size > 0) {
    ssize_t written = send(fd, out.start, out.size, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (written < 0) break;
    pn_connection_driver_write_done(driver, written);
  }
  if (pn_connection_driver_has_event(driver)) return true;
  if (out.size > 0) poll(&(struct pollfd){fd, POLLIN | POLLOUT}, 1, -1);
  pn_rwbytes_t in = pn_connection_driver_read_buffer(driver);
  ssize_t count = recv(fd, in.start, in.size, out.size > 0 ? MSG_DONTWAIT : 0);
  if (count > 0) pn_connection_driver_read_done(driver, count);
  return count > 0 || (count < 0 && errno == EAGAIN);
}

int main(int argc, char **argv) {
  require(argc >= 4, "see the comment at the top of proton.c");
  bool sending = strcmp(argv[1], "send") == 0;
  size = atol(argv[2]);
  limit = atol(argv[3]);
  body = malloc(size);
  encoded = malloc(capacity = size + 1024);
  message = pn_message();
  for (size_t at = 0; at < size; at++) body[at] = at % 251;

  int fd = open_socket(sending, sending ? atoi(argv[4]) : 0);
  pn_connection_driver_t driver;
  pn_connection_driver_init(&driver, NULL, NULL);
  pn_transport_set_max_frame(driver.transport, 1024 * 1024);
  if (!sending) pn_transport_set_server(driver.transport);
  pn_connection_open(driver.connection);
  if (sending) {
    pn_session_t *session = pn_session(driver.connection);
    pn_session_open(session);
    pn_link_open(pn_sender(session, "bench"));
  }

  double start = now(), counted_from = 0;
  uint32_t before = 0;
  do {
    for (pn_event_t *event; (event = pn_connection_driver_next_event(&driver));) handle(event, sending);
    double time = sending ? now() : start;
    if (!counted_from && time - start >= WARM_UP) counted_from = time, before = accepted;
    if (counted_from && time - counted_from >= DURATION) {
      printf("%f\n", (accepted - before) / (time - counted_from));
      return 0;
    }
  } while (exchange(&driver, fd));
  require(!sending, "the receiver has gone");
  return 0;
}
