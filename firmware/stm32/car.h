// All that the car decides. It touches no register, so it runs on a PC as well. Times are in ms.
#pragma once
#include "inputs.h"
#include "protocol.h"

enum { REPORT_EVERY = 50, RADIO_LIGHT = 16 };

typedef struct {
  uint16_t servo, drive;  // µs
  uint8_t lamps;          // Lights, and RADIO_LIGHT
} Outputs;

// Takes a byte from the host.
void car_hear(uint8_t byte, uint32_t now);

// Call every few milliseconds.
Outputs car_drive(const Inputs *inputs, uint32_t now);

// Call every REPORT_EVERY. Returns whether to send the packet: a silent host gets none.
bool car_report(const Inputs *inputs, uint32_t now, uint8_t packet[REPORT_SIZE]);
