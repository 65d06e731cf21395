// The packets; src/minifleet/hardware/stm32.py is the other half.
// A packet is `<length>:<data><xor>,`. Nothing is escaped, so the data may hold `:` and `,`.
#pragma once
#include <stdbool.h>
#include <stdint.h>

enum { COMMAND_SIZE = 7, REPORT_SIZE = 16 };
enum Speed { REVERSE, STOP, SLOW, CRUISE };
enum Angle { FULL_LEFT = 60, CENTRE = 90, FULL_RIGHT = 120 };
enum Lights { BRAKE_LIGHT = 1, REVERSE_LIGHT = 2, LEFT_LIGHT = 4, RIGHT_LIGHT = 8 };
enum Range { NO_ECHO = 0, INFRARED_CAP = 28, ULTRASONIC_CAP = 90, NO_READING = 255 };

typedef struct {
  uint8_t speed, angle, lights;
} Command;

typedef struct {
  uint8_t ultrasonic[2];  // cm: front, side
  uint8_t infrared[3];    // cm: side front, side rear, rear
  uint8_t speed;          // cm/s
  uint32_t distance;      // cm, either way
} Report;

// Slides a window over the bytes, so that it needs no state to recover from damage.
// Returns whether this byte completes a sound command.
bool receive_byte(uint8_t window[COMMAND_SIZE], uint8_t next, Command *command);

void encode_report(const Report *report, uint8_t packet[REPORT_SIZE]);
