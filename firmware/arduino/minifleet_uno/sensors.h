// The sensors that are timed by their edges. Interrupts do the timing, so the loop never waits.
#pragma once
#include "pins.h"

// An input, on any pin, whose changes raise an interrupt.
class Input {
 public:
  void begin(uint8_t pin) {
    if (pin == NO_PIN) return;
    pinMode(pin, INPUT_PULLUP);
    port = portInputRegister(digitalPinToPort(pin));
    mask = digitalPinToBitMask(pin);
    high = *port & mask;
    *digitalPinToPCMSK(pin) |= bit(digitalPinToPCMSKbit(pin));
    PCICR |= bit(digitalPinToPCICRbit(pin));
  }

  bool changed() {
    if (!port || bool(*port & mask) == high) return false;
    high = !high;
    return true;
  }

  bool high = false;

 private:
  volatile uint8_t *port = nullptr;
  uint8_t mask = 0;
};

struct Encoder {
  Input input;
  uint16_t ticks;
  uint32_t lastEdge;

  void onEdge(uint32_t now) {
    const uint32_t CHATTER = 200;  // µs; a slotted sensor's comparator rings at each edge
    if (input.high && now - lastEdge > CHATTER) ticks++;
    lastEdge = now;
  }
};

// A sensor that gives no pulse at all has failed, which must not pass for a clear way.
struct Sonar {
  static const uint16_t NO_PULSE = 0, TOO_FAR = 0xFFFF;
  Input input;
  uint16_t echo;
  uint8_t pings;
  uint32_t rose;
  bool listening, risen;

  void ping() {
    if (SONAR_TRIGGER == NO_PIN) return;
    noInterrupts();
    if (listening) finish(risen ? TOO_FAR : NO_PULSE);
    listening = true;
    risen = false;
    interrupts();
    digitalWrite(SONAR_TRIGGER, HIGH);
    delayMicroseconds(10);
    digitalWrite(SONAR_TRIGGER, LOW);
  }

  void onEdge(uint32_t now) {
    const uint32_t FURTHEST = 30000;  // µs; with no echo the sensor gives a longer pulse
    if (input.high) {
      rose = now;
      risen = true;
    } else if (listening) {
      finish(now - rose < FURTHEST ? now - rose : TOO_FAR);
    }
  }

  void finish(uint16_t duration) {
    echo = duration;
    pings++;
    listening = false;
  }
};

// NEC: from one burst's start to the next is 13.5 ms for the leader, 2.25 ms for a one and
// 1.125 ms for a zero. Of the 32 bits, the last 16 are the key and its complement.
struct Remote {
  Input input;
  uint8_t key, presses;
  uint32_t lastBurst, bits;
  uint8_t awaited;

  void onEdge(uint32_t now) {
    if (input.high) return;
    const uint32_t gap = now - lastBurst;
    lastBurst = now;
    if (gap > 12400 && gap < 15000) {
      awaited = 32;
    } else if (gap < 800 || gap > 2800) {
      awaited = 0;  // noise, or the repeat code of a key held down
    } else if (awaited) {
      bits = bits >> 1 | uint32_t(gap > 1700) << 31;
      if (--awaited == 0 && uint8_t(bits >> 16) == uint8_t(~(bits >> 24))) {
        key = bits >> 16;
        presses++;
      }
    }
  }
};
