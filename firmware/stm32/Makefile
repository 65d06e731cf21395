# Needs the package gcc-arm-none-eabi. Copy minifleet_car.bin onto the Nucleo's USB drive.
OUT ?= build
FLAGS := -std=c11 -mcpu=cortex-m4 -mthumb -O2 -Wall -Wextra -Werror -ffreestanding -nostdlib

$(OUT)/minifleet_car.bin: $(OUT)/minifleet_car.elf
	arm-none-eabi-objcopy -O binary $< $@

$(OUT)/minifleet_car.elf: $(wildcard *.c *.h) memory.ld
	mkdir -p $(OUT)
	arm-none-eabi-gcc $(FLAGS) -T memory.ld -o $@ $(wildcard *.c)
