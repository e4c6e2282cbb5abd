// The far end of `myoctl drive serial-text`. It needs nothing from Arduino, so that tests can
// compile it. docs/drive.md describes the lines. Positions are in tenths of a degree.
#pragma once
#include <stdint.h>
#include <stdio.h>
#include <string.h>

struct Travel {
  int16_t lowest, highest, start;
};

template <uint8_t N>
class ServoLogic {
  static_assert(N >= 1 && N <= 8, "A line holds one to eight servos");

 public:
  static const uint16_t TIMEOUT_MS = 300;
  static const uint8_t TENTHS_A_MS = 3;  // the top speed, whatever the host asks

  int16_t position[N];
  // A first pulse makes a servo jump, so an order to hold still must not give one.
  bool moved[N] = {};

  explicit ServoLogic(const Travel (&travel)[N]) : travel_(travel) {
    for (uint8_t i = 0; i < N; i++) position[i] = goal_[i] = within(i, travel[i].start);
  }

  // Call it often. Once the lines have stopped, each servo stays where it is.
  void update(uint32_t now_ms) {
    if (listening_ && now_ms - heard_ms_ > TIMEOUT_MS) {
      listening_ = false;
      halt();
    }
    uint32_t elapsed = now_ms - now_ms_;  // unsigned, so right when the clock wraps
    int16_t reach = TENTHS_A_MS * (elapsed < TIMEOUT_MS ? elapsed : TIMEOUT_MS);
    for (uint8_t i = 0; i < N; i++) {
      int16_t gap = goal_[i] - position[i];
      position[i] += gap > reach ? reach : gap < -reach ? -reach : gap;
    }
    now_ms_ = now_ms;
  }

  // Takes one byte from the host. Gives a line to send back, or null.
  const char *take(char byte) {
    if (byte == '\r') return nullptr;
    if (byte != '\n') {
      if (length_ < sizeof line_) line_[length_++] = byte;
      return nullptr;
    }
    bool obeyed = is_sound() && obey(line_ + length_ - CHECK_LENGTH);
    length_ = 0;
    if (!obeyed) return nullptr;
    heard_ms_ = now_ms_;
    return reply();
  }

 private:
  static const uint8_t CHECK_LENGTH = 5;
  const Travel (&travel_)[N];
  int16_t goal_[N];
  char line_[8 + 5 * N];
  uint8_t length_ = 0;
  uint32_t now_ms_ = 0, heard_ms_ = 0;
  // After a reset or a time-out the host must ask where the servos are before it gives an order.
  bool listening_ = false;

  static unsigned crc(const char *text, uint8_t length) {
    uint16_t value = 0xFFFF;
    while (length--) {
      value ^= (uint16_t)(uint8_t)*text++ << 8;
      for (uint8_t bit = 0; bit < 8; bit++) value = value & 0x8000 ? value << 1 ^ 0x1021 : value << 1;
    }
    return value;
  }

  int16_t within(uint8_t i, int16_t tenths) const {
    const Travel &travel = travel_[i];
    return tenths < travel.lowest ? travel.lowest : tenths > travel.highest ? travel.highest : tenths;
  }

  void halt() { memcpy(goal_, position, sizeof goal_); }

  bool is_sound() const {
    if (length_ <= CHECK_LENGTH || length_ == sizeof line_) return false;
    char check[12];
    sprintf(check, "*%04X", crc(line_, length_ - CHECK_LENGTH));
    return memcmp(check, line_ + length_ - CHECK_LENGTH, CHECK_LENGTH) == 0;
  }

  bool obey(const char *end) {
    const char *at = line_ + 1;
    if (line_[0] == '?' && at == end) {
      halt();
      return listening_ = true;
    }
    if (line_[0] != 'P' || !listening_) return false;
    int16_t goals[N];
    for (uint8_t i = 0; i < N; i++) {
      if (*at++ != ' ') return false;
      const char *first = at;
      int16_t tenths = 0;
      while (*at >= '0' && *at <= '9' && at - first < 4) tenths = 10 * tenths + (*at++ - '0');
      if (at == first) return false;
      goals[i] = within(i, tenths);
    }
    if (at != end) return false;
    memcpy(goal_, goals, sizeof goal_);
    for (uint8_t i = 0; i < N; i++) moved[i] |= goal_[i] != position[i];
    return true;
  }

  const char *reply() {
    char *at = line_;
    *at++ = 'A';
    for (uint8_t i = 0; i < N; i++) at += sprintf(at, " %d", position[i]);
    sprintf(at, "*%04X\n", crc(line_, at - line_));
    return line_;
  }
};
