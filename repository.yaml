name: Meterhouse
