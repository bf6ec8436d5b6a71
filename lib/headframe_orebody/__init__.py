"""What the services that plan from block models share: blocks, their values, slopes and maximum closure."""
