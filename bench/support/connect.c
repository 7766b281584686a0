// wrk cannot use a proxy. Preloaded into it, this asks for a tunnel to $TUNNEL_TO on each new connection.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

int connect(int fd, const struct sockaddr *address, socklen_t length) {
  int (*original)(int, const struct sockaddr *, socklen_t) = dlsym(RTLD_NEXT, "connect");
  const char *target = getenv("TUNNEL_TO");
  int flags = fcntl(fd, F_GETFL);
  fcntl(fd, F_SETFL, flags & ~O_NONBLOCK);
  if (original(fd, address, length) != 0) return -1;
  dprintf(fd, "CONNECT %s HTTP/1.1\r\nHost: %s\r\n\r\n", target, target);
  unsigned lastFour = 0;
  for (unsigned char byte; lastFour != 0x0d0a0d0a; lastFour = lastFour << 8 | byte) {
    if (read(fd, &byte, 1) != 1) return -1;
  }
  fcntl(fd, F_SETFL, flags);
  return 0;
}
