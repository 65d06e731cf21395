/* Fits every STM32F405, F407 and F446. */
MEMORY {
  FLASH (rx) : ORIGIN = 0x08000000, LENGTH = 256K
  RAM (rw) : ORIGIN = 0x20000000, LENGTH = 112K
}
ENTRY(on_reset)

SECTIONS {
  .text : {
    LONG(ORIGIN(RAM) + LENGTH(RAM)) /* the initial stack pointer */
    KEEP(*(.vectors))
    *(.text* .rodata*)
    . = ALIGN(4);
  } > FLASH

  /* The inputs come first, where an emulator can find them. */
  .bss (NOLOAD) : {
    zeros_start = .;
    *(.inputs)
    *(.bss* COMMON)
    zeros_end = ALIGN(4);
  } > RAM

  .data : ALIGN(4) {
    data_start = .;
    *(.data*)
    data_end = ALIGN(4);
  } > RAM AT > FLASH
  data_source = LOADADDR(.data);
}
