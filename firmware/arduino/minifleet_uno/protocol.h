// The packets; src/minifleet/hardware/arduino.py is the other half.
// A packet is two header bytes, a little-endian record, and the record's CRC-16/XMODEM.
#pragma once
#include <util/crc16.h>

const uint32_t BAUD = 115200;
const uint8_t SYNC = 0xA5, COMMAND = 0xC1, REPORT = 0xD1;

struct Command {
  uint32_t clock;       // of the latest report that the host had seen
  int16_t left, right;  // -255 to 255
};

struct Report {
  uint32_t clock;  // ms
  uint16_t line[4];
  uint16_t battery;
  uint16_t echo;  // µs, or Sonar::NO_PULSE or Sonar::TOO_FAR
  uint8_t pings;
  uint16_t ticks;
  uint8_t key;
  uint8_t presses;
  bool stopped;
  uint16_t rightTicks;
};

template <typename Record>
struct Packet {
  uint8_t sync, kind;
  Record record;
  uint16_t checksum;
};

template <typename Record>
uint16_t checksumOf(const Record &record) {
  uint16_t crc = 0;
  for (uint8_t i = 0; i < sizeof record; i++) {
    crc = _crc_xmodem_update(crc, reinterpret_cast<const uint8_t *>(&record)[i]);
  }
  return crc;
}

inline void sendReport(const Report &report) {
  const Packet<Report> packet = {SYNC, REPORT, report, checksumOf(report)};
  Serial.write(reinterpret_cast<const uint8_t *>(&packet), sizeof packet);
}

// Slides a window over the bytes, so that it needs no state to recover from damage.
// Returns the command that this byte completes, if any.
inline const Command *receiveByte(uint8_t next) {
  static Packet<Command> window;
  uint8_t *bytes = reinterpret_cast<uint8_t *>(&window);
  memmove(bytes, bytes + 1, sizeof window - 1);
  bytes[sizeof window - 1] = next;
  const bool sound =
      window.sync == SYNC && window.kind == COMMAND && window.checksum == checksumOf(window.record);
  return sound ? &window.record : nullptr;
}
