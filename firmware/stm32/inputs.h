// What the interrupts and the DMA leave in memory for the main loop.
// src/minifleet/sim/rigs/stm32.py writes the same layout, to stand in for them under QEMU.
#pragma once
#include <stdbool.h>
#include <stdint.h>

typedef struct {
  uint16_t width;  // µs of the last whole pulse
  uint16_t count;  // of whole pulses; it wraps
} Pulse;

typedef struct {
  Pulse echo[2];  // front, side
  Pulse steering, throttle;
  uint32_t ticks;
  uint16_t infrared[3];  // 12 bits of 3.3 V: side front, side rear, rear
} Inputs;

// Call at each edge of a pin. `rose` is the pin's own memory, and `now` is in µs.
void time_pulse(volatile Pulse *pulse, uint32_t *rose, bool high, uint32_t now);
void count_tick(volatile uint32_t *ticks, uint32_t *last_edge, bool high, uint32_t now);
