// Hobby servos for `myoctl drive serial-text:PORT`. They hold still by themselves when the lines
// stop. Give them a power supply of their own: a brown-out resets the board, and they go limp.
#include <Servo.h>

#include "servo_logic.h"

// One entry for each servo, up to eight. The first has id 1 in the map.
const uint8_t PINS[] = {3, 5, 6, 9, 10, 11};
const uint8_t COUNT = sizeof PINS;
// Lowest, highest and start, from 0 to 1800 tenths of a degree. A hobby servo cannot say where it
// is, so after a reset it is limp until it is first moved, and then jumps to its start.
const Travel TRAVEL[COUNT] = {{0, 1800, 900}, {0, 1800, 900}, {0, 1800, 900},
                              {0, 1800, 900}, {0, 1800, 900}, {0, 1800, 900}};
const long SHORTEST_US = 544, LONGEST_US = 2400;  // the pulses for 0 and for 180 degrees

Servo servos[COUNT];
ServoLogic<COUNT> logic(TRAVEL);

void setup() { Serial.begin(115200); }

void loop() {
  logic.update(millis());
  if (Serial.available()) {
    const char *reply = logic.take(Serial.read());
    // A write that had to wait would keep the time-out from being checked.
    if (reply && Serial.availableForWrite() >= (int)strlen(reply)) Serial.print(reply);
    return;
  }
  for (uint8_t i = 0; i < COUNT; i++) {
    if (!logic.moved[i]) continue;
    servos[i].writeMicroseconds(SHORTEST_US + (LONGEST_US - SHORTEST_US) * logic.position[i] / 1800);
    if (!servos[i].attached()) servos[i].attach(PINS[i]);
  }
}
