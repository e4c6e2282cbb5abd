// As much of Arduino as the sketch uses.
#include <stdint.h>

#include <string>

static uint32_t board_ms;
static uint32_t millis() { return board_ms; }

static struct {
  std::string in, out;
  void begin(long) {}
  int available() { return in.size(); }
  int availableForWrite() { return 63; }
  void print(const char *text) { out += text; }
  int read() {
    unsigned char byte = in[0];
    in.erase(0, 1);
    return byte;
  }
} Serial;

struct Servo {
  int pin = -1, microseconds = 0;
  void attach(int to) { pin = to; }
  bool attached() { return pin >= 0; }
  void writeMicroseconds(int value) { microseconds = value; }
};
