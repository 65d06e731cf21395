#include "inputs.h"

enum { CHATTER = 200 };  // µs; a slotted sensor's comparator rings at each edge

void time_pulse(volatile Pulse *pulse, uint32_t *rose, bool high, uint32_t now) {
  if (high) {
    *rose = now;
    return;
  }
  const uint32_t width = now - *rose;
  pulse->width = width < UINT16_MAX ? width : UINT16_MAX;
  pulse->count++;
}

void count_tick(volatile uint32_t *ticks, uint32_t *last_edge, bool high, uint32_t now) {
  if (high && now - *last_edge > CHATTER) ++*ticks;
  *last_edge = now;
}
