"""From evidence to events, alarms and availability. Nothing here changes the evidence."""
