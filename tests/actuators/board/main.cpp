// Runs the whole sketch. Takes "MILLISECONDS HEX" lines, and gives the first servo's pulse and
// what the sketch sent.
#include <iostream>

#include "servo_hand.ino"

int main() {
  setup();
  for (std::string hex; std::cin >> board_ms >> hex; Serial.out.clear()) {
    for (size_t at = 1; at < hex.size(); at += 2) Serial.in += std::stoi(hex.substr(at, 2), 0, 16);
    while (Serial.available()) loop();
    loop();
    printf("%d x", servos[0].attached() ? servos[0].microseconds : 0);
    for (unsigned char byte : Serial.out) printf("%02x", byte);
    std::cout << std::endl;
  }
}
