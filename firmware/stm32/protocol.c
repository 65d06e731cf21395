#include "protocol.h"

static uint8_t xor_of(const uint8_t *bytes, int count) {
  uint8_t sum = 0;
  while (count--) sum ^= *bytes++;
  return sum;
}

bool receive_byte(uint8_t window[COMMAND_SIZE], uint8_t next, Command *command) {
  for (int i = 1; i < COMMAND_SIZE; i++) window[i - 1] = window[i];
  window[COMMAND_SIZE - 1] = next;
  const bool framed = window[0] == '4' && window[1] == ':' && next == ',';
  const Command found = {window[2], window[3], window[4]};
  const bool in_range = found.speed <= CRUISE && found.angle >= FULL_LEFT && found.angle <= FULL_RIGHT;
  if (!framed || xor_of(window + 2, 4) || !in_range) return false;
  *command = found;
  return true;
}

void encode_report(const Report *report, uint8_t packet[REPORT_SIZE]) {
  uint8_t *at = packet;
  for (const char *header = "12:"; *header;) *at++ = *header++;
  const uint8_t *data = at;
  for (int i = 0; i < 2; i++) *at++ = report->ultrasonic[i];
  for (int i = 0; i < 3; i++) *at++ = report->infrared[i];
  *at++ = report->speed;
  for (int shift = 24; shift >= 0; shift -= 8) *at++ = report->distance >> shift;
  *at++ = 0;  // the ambient light, for which we have no sensor
  at[0] = xor_of(data, at - data);
  at[1] = ',';
}
