"""What a profile says of its alarms (`listing`), and what one check found (`results`, `document`)."""
